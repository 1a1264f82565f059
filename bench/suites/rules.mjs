// A secret scanner's rules as one array, against the same rules in turn.
import fs from 'node:fs';
import { compile, mapAnonymous } from 'mmapkit';
import { records, wholeCopies } from '../records.mjs';
import { secrets } from '../secrets.mjs';

// Real scanners also take in the name before a keyword, which gives each rule a lead.
function ownRules() {
  return secrets().map(({ expression: { source } }) =>
    source.startsWith('[a') || /^\[[a-z][A-Z]\]/.test(source)
      ? new RegExp(`[\\w.-]{0,50}?${source}`)
      : new RegExp(source),
  );
}

export default async function rules({ row, size, rulesFile }) {
  const expressions = rulesFile
    ? JSON.parse(fs.readFileSync(rulesFile)).map(({ source, flags }) => new RegExp(source, flags))
    : ownRules();
  const planted = secrets().map(({ sample }) => `${sample}\n`);
  const sample = Buffer.concat([records('source code'), Buffer.from(planted.join(''))]);
  const memory = mapAnonymous(wholeCopies(sample, size / 16)).fill(sample);
  const [together, singly] = [compile(expressions), expressions.map((each) => compile(each))];
  const options = { threads: 1 };
  // Rules can match the same secret, so both sides say how many lines hold the start of one.
  const linesOf = (patterns) =>
    new Set(
      patterns.flatMap((pattern) =>
        Array.from(memory.search(pattern, options), ({ offset }) => memory.indexOf(10, offset)),
      ),
    ).size;
  await row({
    title: `${expressions.length} rules as one array on source code, one thread`,
    bytes: memory.length,
    contenders: { mmapkit: () => linesOf([together]), 'its rules in turn': () => linesOf(singly) },
    goals: [{ over: 'its rules in turn', atLeast: 3 }],
  });
  memory.close();
}
