// Reads an Apache Arrow file without a copy, so only the pages that you use are loaded. The file must
// not be compressed, and must fit in one Buffer.
import { writeFileSync } from 'node:fs';
import { tableFromArrays, tableFromIPC, tableToIPC } from 'apache-arrow';
import { mapFile } from 'mmapkit';

writeFileSync(
  'prices.arrow',
  tableToIPC(tableFromArrays({ price: Float64Array.of(9.5, 12.25) }), 'file'),
);

const file = mapFile('prices.arrow');
file.advise('random'); // Leave this out if you will read whole columns.
const prices = tableFromIPC(file.buffer).getChild('price');
console.log(prices.get(1)); // → 12.25
console.log(prices.data[0].values.buffer === file.buffer.buffer); // → true
file.close(); // The table is empty from here on.
