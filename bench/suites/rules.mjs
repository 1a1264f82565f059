// A secret scanner's rules as one array, against the same rules in turn.
import fs from 'node:fs';
import { compile, mapAnonymous } from 'mmapkit';
import { records, wholeCopies } from '../records.mjs';
import { secrets } from '../secrets.mjs';

// Real scanners also take in the name before a keyword, which gives those rules a lead.
function ownRules() {
  return secrets().map(({ expression: { source } }) =>
    /^\[[a-z][A-Z]\]/.test(source) ? new RegExp(`[\\w.-]{0,50}?${source}`) : new RegExp(source),
  );
}

// The leftmost match wins, and then the earliest rule.
function countInV8(text, expressions) {
  const rules = expressions.map((each) => new RegExp(each, `g${each.flags}`));
  const next = rules.map((rule) => rule.exec(text));
  for (let count = 0; ; count++) {
    const first = next.reduce((a, b) => (b !== null && (a === null || b.index < a.index) ? b : a));
    if (first === null) return count;
    const end = first.index + Math.max(first[0].length, 1);
    rules.forEach((rule, index) => {
      if (next[index] === null || next[index].index >= end) return;
      rule.lastIndex = end;
      next[index] = rule.exec(text);
    });
  }
}

export default async function rules({ row, size, rulesFile }) {
  const expressions = rulesFile
    ? JSON.parse(fs.readFileSync(rulesFile)).map(({ source, flags }) => new RegExp(source, flags))
    : ownRules();
  const code = records('source code').toString();
  const planted = secrets()
    .map(({ sample }) => `${sample}\n`)
    .join('');
  const copies = wholeCopies(code, size / 16) / code.length;
  const bytes = copies * code.length + planted.length;
  const memory = mapAnonymous(bytes).fill(code);
  memory.write(planted, bytes - planted.length);
  const inTurn = (groups) => {
    const patterns = groups.map((group) => compile(group));
    const total = (counts) => counts.reduce((sum, count) => sum + count);
    return {
      run: () => total(patterns.map((pattern) => memory.count(pattern, { threads: 1 }))),
      expected: total(
        groups.map((group) => copies * countInV8(code, group) + countInV8(planted, group)),
      ),
    };
  };
  await row({
    title: `${expressions.length} rules as one array on source code`,
    bytes,
    contenders: {
      mmapkit: inTurn([expressions]),
      'its rules in turn': inTurn(expressions.map((each) => [each])),
    },
    goals: [{ over: 'its rules in turn', atLeast: 3 }],
  });
  memory.close();
}
