import { digits, figure, isPlainMmapkit, threadsOf } from './report.mjs';

const [WIDTH, LEFT, BARS, LINE] = [760, 255, 380, 22];
const escape = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

// A longer bar is always faster, so a time is shown as a rate.
function rateOf(row, name) {
  if (row.bytes !== undefined) return figure(row, name);
  return `${digits((1000 * row.operations) / row.times[name].median)} a second`;
}

/** The contenders that a row shows, fastest first, each with its share of the fastest one's speed. */
function barsOf(row) {
  const labelled = (name) => [name, isPlainMmapkit(name) ? 'mmapkit' : name];
  const { labels = Object.fromEntries(Object.keys(row.times).map(labelled)) } = row.chart;
  const timeOf = (name) => row.times[name].median;
  const names = Object.keys(labels).filter((name) => name in row.times);
  names.sort((a, b) => timeOf(a) - timeOf(b));
  return names.map((name) => ({
    label: `${labels[name]}, ${threadsOf(row, name)}`,
    share: timeOf(names[0]) / timeOf(name),
    rate: rateOf(row, name),
  }));
}

/**
 * An SVG with a group of bars for each row that has a `chart`. That is a `heading`, and optionally
 * `labels`, which chooses the contenders to show and names them.
 */
export function drawChart(rows, caption) {
  const parts = [];
  let y = 0;
  for (const row of rows.filter(({ chart }) => chart)) {
    y += 1.5 * LINE;
    parts.push(`<text x="16" y="${y}" font-weight="bold">${escape(row.chart.heading)}</text>`);
    for (const { label, share, rate } of barsOf(row)) {
      y += LINE;
      const width = Math.round(BARS * share);
      parts.push(
        `<text x="${LEFT - 8}" y="${y}" text-anchor="end">${escape(label)}</text>`,
        `<rect x="${LEFT}" y="${y - 13}" width="${width}" height="17" fill="${label.startsWith('mmapkit') ? '#0b6bcb' : '#a8b1bb'}"/>`,
        `<text x="${LEFT + width + 6}" y="${y}">${rate}</text>`,
      );
    }
  }
  y += 1.5 * LINE;
  parts.push(`<text x="16" y="${y}" font-size="11" fill="#59636e">${escape(caption)}</text>`);
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + 14}" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="100%" height="100%" fill="#fff"/>
${parts.join('\n')}
</svg>
`;
}
