// YARA's hex strings with jumps, from a path to a count, on copies of the Node executable.
import fs from 'node:fs';
import { hex, mapFile } from 'mmapkit';
import { writeRepeated } from '../data.mjs';
import { yaraCount } from '../peers.mjs';

// yara also reports a match that starts inside another, so these are ones whose matches lie apart.
const SIGNATURES = [
  '7F 45 4C 46 [12-14] ( 3E | B7 ) 00',
  '55 48 89 E5 41 57 41 56 [4-12] 48 81 EC ?? 0? 00 00',
  '0F A2 [2-10] ( 81 | 3D | F7 ) C?',
];

export default async function signatures({ row, size: bytes, pathOf }) {
  const path = writeRepeated(pathOf('executables'), fs.readFileSync(process.execPath), bytes);
  const rules = pathOf('rules.yar');
  for (const text of SIGNATURES) {
    fs.writeFileSync(rules, `rule r { strings: $s = { ${text} } condition: $s }`);
    await row({
      title: `\`${text.replaceAll('|', '\\|')}\``,
      onAllCores: ['mmapkit'],
      bytes,
      contenders: {
        mmapkit() {
          const file = mapFile(path);
          const count = file.count(hex(text));
          file.close();
          return count;
        },
        yara: yaraCount && (() => yaraCount(path, rules)),
      },
      goals: [{ over: 'yara', atLeast: 10 }],
    });
  }
  fs.rmSync(path);
}
