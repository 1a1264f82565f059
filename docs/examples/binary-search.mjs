// A binary search over a file of sorted lines. If the records have a fixed size, use `compare` and a
// number reader such as `readUIntLE` instead, since neither allocates anything.
import { writeFileSync } from 'node:fs';
import { mapFile } from 'mmapkit';

writeFileSync('capitals.tsv', 'Chile\tSantiago\nGhana\tAccra\nNepal\tKathmandu\nPeru\tLima\n');
const table = mapFile('capitals.tsv');

function lookUp(wanted) {
  const cursor = table.cursor();
  let [low, high] = [0, table.length];
  while (low < high) {
    const middle = Math.floor((low + high) / 2); // Not >>> 1, which fails past 4 GiB.
    const start = middle === 0 ? 0 : table.lastIndexOf('\n', middle - 1) + 1;
    cursor.position = start;
    const [key, value] = cursor.readLine().split('\t');
    if (key === wanted) return value;
    if (key < wanted) low = cursor.position;
    else high = start;
  }
  return undefined;
}

console.log(lookUp('Chile'), lookUp('Peru'), lookUp('Mali')); // → Santiago Lima undefined
table.close();
