// npm run bench -- [suite...] [--file path]... [--rules path] [--size MiB] [--rounds n] [--json path] [--chart path]
import fs from 'node:fs';
import os from 'node:os';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { drawChart } from './chart.mjs';
import { MiB, samples, writeRepeated } from './data.mjs';
import { measure } from './measure.mjs';
import { versions } from './peers.mjs';
import { TABLE_HEAD, tableLines } from './report.mjs';

const SUITES = [
  'scan',
  'open',
  'literals',
  'patterns',
  'regex',
  'rules',
  'groups',
  'gaps',
  'cliffs',
  'signatures',
  'worst',
  'lines',
  'logs',
  'everyday',
  'command',
  'access',
  'calls',
  'uncached',
  'large',
  'sharing',
  'queue',
  'cache',
  'layers',
  'compilers',
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    file: { type: 'string', multiple: true, default: [] },
    rules: { type: 'string' },
    size: { type: 'string', default: '1024' },
    rounds: { type: 'string', default: '7' },
    json: { type: 'string', default: '.cache/bench.json' },
    chart: { type: 'string', default: '.cache/bench.svg' },
  },
});
const [size, rounds] = [values.size * MiB, Number(values.rounds)];
if (
  !(size >= 16 * MiB && size <= 1024 * MiB && rounds >= 1) ||
  positionals.some((name) => !SUITES.includes(name))
) {
  throw new Error(
    `--size is 16 to 1024 MiB, --rounds at least 1, and the suites are ${SUITES.join(', ')}`,
  );
}

// It can triple the time that Node takes to start.
delete process.env.NODE_EXTRA_CA_CERTS;

// Beside the project, since the system's temporary folder may be in RAM.
fs.mkdirSync('.cache', { recursive: true });
const folder = fs.mkdtempSync('.cache/bench-');
process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const kinds = samples(values.file);
const text = Object.values(kinds)[0]();
const rows = [];
const bench = {
  size,
  kinds,
  rulesFile: values.rules,
  text,
  textFile: writeRepeated(join(folder, 'text'), text, size),
  pathOf: (name) => join(folder, name),
  async row(row) {
    rows.push(await measure({ rounds, ...row }));
    console.log(tableLines(rows.at(-1)).join('\n'));
    return rows.at(-1);
  },
};

const machine = `${os.cpus()[0].model.trim()}, ${os.availableParallelism()} cores, ${os.type()} ${os.release().split('-')[0]}, Node ${process.versions.node}`;
const peers = Object.entries(versions).map(([name, version]) => `${name} ${version ?? 'missing'}`);
console.log(`${machine}\n${peers.join(', ')}; npm run bench:peers installs them\n\n${TABLE_HEAD}`);
for (const name of positionals.length > 0 ? positionals : SUITES) {
  await (await import(`./suites/${name}.mjs`)).default(bench);
}

function save(path, content) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content);
  console.log(`Wrote ${path}`);
}

const verdicts = rows.flatMap((row) => row.goals.map(({ verdict }) => verdict));
console.log(
  `\n${['met', 'MISSED', 'peer missing'].map((kind) => `${verdicts.filter((verdict) => verdict === kind).length} ${kind}`).join(', ')}`,
);
const json = JSON.stringify({ machine, versions, size, rounds, rows });
if (values.json === '-') console.log(json);
else save(values.json, json);
if (rows.some((row) => row.chart))
  save(values.chart, drawChart(rows, `Each group has its own scale. ${machine}`));
