import fs from 'node:fs';
import { join } from 'node:path';

/** Cuts `text` into 5,000 files of 6 KB in a new `folder`, and returns their paths. */
export function writeSmallFiles(folder, text) {
  const SIZE = 6000;
  fs.mkdirSync(folder);
  return Array.from({ length: 5000 }, (_, index) => {
    const [path, start] = [join(folder, `${index}.txt`), (index * SIZE) % (text.length - SIZE)];
    fs.writeFileSync(path, text.subarray(start, start + SIZE));
    return path;
  });
}
