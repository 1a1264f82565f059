/** A number to three significant digits. */
export const digits = (value) => Number(value.toPrecision(3)).toLocaleString('en-US');

function duration(milliseconds) {
  if (milliseconds >= 1) return `${digits(milliseconds)} ms`;
  return milliseconds >= 1e-3
    ? `${digits(milliseconds * 1e3)} µs`
    : `${digits(milliseconds * 1e6)} ns`;
}

/** A contender's median: a speed where the row has bytes, and otherwise the time of one operation. */
export function figure({ bytes, operations = 1, times }, name) {
  const { median } = times[name];
  return bytes === undefined
    ? duration(median / operations)
    : `${digits(bytes / median / 1e6)} GB/s`;
}

/** Whether a contender is mmapkit with no option but, perhaps, `threads`. */
export const isPlainMmapkit = (name) => name === 'mmapkit' || name === 'one thread';

/** How many threads a contender had. */
export function threadsOf({ times }, name) {
  const { threads } = times[name];
  return threads === 1 ? '1 thread' : `${threads} threads`;
}

function withSpread(row, name) {
  if (row.times[name] === undefined) return 'missing';
  const { median, low, high } = row.times[name];
  return `${figure(row, name)} ±${Math.round((50 * (high - low)) / median)}% on ${threadsOf(row, name)}`;
}

/** The head of the Markdown table. */
export const TABLE_HEAD =
  '| work | mmapkit | beside | ratio | goal |\n| --- | --- | --- | --- | --- |';

/** One line of the table for each goal of a row. */
export function tableLines(row) {
  return row.goals.map(({ subject, over, ratio, atLeast, atMost, withinMilliseconds, verdict }) => {
    const cells = [
      isPlainMmapkit(subject) ? row.title : `${row.title}: ${subject}`,
      `${withSpread(row, subject)}${row.note ? `, ${row.note}` : ''}`,
      over.map((peer) => `${peer} ${withSpread(row, peer)}`).join(', '),
      ratio === undefined ? '' : `${digits(ratio)}×${atMost === undefined ? '' : ' the time'}`,
      [
        atLeast && `≥ ${atLeast}`,
        atMost && `≤ ${atMost}`,
        withinMilliseconds && `always ≤ ${withinMilliseconds} ms`,
        verdict,
      ]
        .filter(Boolean)
        .join(' '),
    ];
    return `| ${cells.join(' | ')} |`;
  });
}
