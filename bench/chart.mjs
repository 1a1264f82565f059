import { figure } from './report.mjs';

const [WIDTH, LEFT, BARS, LINE] = [720, 215, 410, 24];
const escape = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

/** An SVG with a group of bars, to one scale, for each row that names a `chart` heading. */
export function drawChart(rows, caption) {
  const shown = rows.filter((row) => row.chart);
  const speed = (row, name) => row.bytes / row.times[name].median;
  const namesOf = (row) => Object.keys(row.times).sort((a, b) => speed(row, b) - speed(row, a));
  const fastest = Math.max(...shown.map((row) => speed(row, namesOf(row)[0])));
  const parts = [];
  let y = 0;
  for (const row of shown) {
    y += 1.4 * LINE;
    parts.push(`<text x="16" y="${y}" font-weight="bold">${escape(row.chart)}</text>`);
    for (const name of namesOf(row)) {
      y += LINE;
      const width = Math.round((BARS * speed(row, name)) / fastest);
      parts.push(
        `<text x="${LEFT - 8}" y="${y}" text-anchor="end">${escape(name)}</text>`,
        `<rect x="${LEFT}" y="${y - 13}" width="${width}" height="17" fill="${name.startsWith('mmapkit') ? '#0b6bcb' : '#a8b1bb'}"/>`,
        `<text x="${LEFT + width + 6}" y="${y}">${figure(row, name)}</text>`,
      );
    }
  }
  y += 1.4 * LINE;
  parts.push(`<text x="16" y="${y}" font-size="11" fill="#59636e">${escape(caption)}</text>`);
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${Math.round(y + 14)}" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="100%" height="100%" fill="#fff"/>
${parts.join('\n')}
</svg>
`;
}
