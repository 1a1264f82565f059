// A matrix behind a header of odd length. A `view` must start at a multiple of its element's size, but
// `copyOf` and the number readers work at any offset. If you design the file, pad the header to a
// multiple of 8 bytes, and use `view`.
import { writeFileSync } from 'node:fs';
import { mapFile } from 'mmapkit';

const values = Float32Array.of(0.5, 1.5, 2.5, 3.5, 4.5, 5.5);
writeFileSync('matrix.bin', Buffer.concat([Buffer.from('f32 2 3 \n'), Buffer.from(values.buffer)]));

const file = mapFile('matrix.bin');
const cursor = file.cursor();
const [, , columns] = cursor.readLine().split(' ').map(Number);
const offsetOf = (row, column) => cursor.position + 4 * (row * columns + column);

console.log(file.copyOf(Float32Array, offsetOf(1, 0), columns).join(' ')); // → 3.5 4.5 5.5
console.log(file.readFloatLE(offsetOf(0, 2))); // → 2.5
file.close();
