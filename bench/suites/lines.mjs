// Every line as a string, beside both ways of using readline.
import { once } from 'node:events';
import fs from 'node:fs';
import { createInterface } from 'node:readline';
import { mapFile } from 'mmapkit';
import { writeRepeated } from '../data.mjs';

function ourLines(path) {
  const file = mapFile(path);
  let [lines, characters] = [0, 0];
  for (const line of file.lines()) {
    lines++;
    characters += line.length;
  }
  file.close();
  return `${lines} ${characters}`;
}

async function theirLines(path, iterate) {
  const reader = createInterface({ input: fs.createReadStream(path), crlfDelay: Infinity });
  let [lines, characters] = [0, 0];
  const take = (line) => {
    lines++;
    characters += line.length;
  };
  if (iterate) for await (const line of reader) take(line);
  else await once(reader.on('line', take), 'close');
  return `${lines} ${characters}`;
}

export default async function lines({ row, size, kinds, pathOf }) {
  for (const [kind, makeSample] of Object.entries(kinds).slice(0, 2)) {
    // Whole copies of valid UTF-8, whatever a given file holds.
    const sample = Buffer.from(
      makeSample()
        .toString('utf8', 0, size / 8)
        .replace(/^\ufeff/, ''),
    );
    const bytes = Math.max(Math.floor(size / 8 / sample.length), 1) * sample.length;
    const path = writeRepeated(pathOf('lines'), sample, bytes);
    await row({
      title: `lines, ${kind}`,
      bytes,
      contenders: {
        mmapkit: () => ourLines(path),
        'readline with for await': () => theirLines(path, true),
        'readline with events': () => theirLines(path, false),
      },
      goals: [
        { over: 'readline with for await', atLeast: 4 },
        { over: 'readline with events', atLeast: 4 },
      ],
    });
    fs.rmSync(path);
  }
}
