// With `system: true`, a name is the one that Python, C and .NET use.
import { createShared, openShared, unlinkShared } from 'mmapkit';

const [name, system] = [`frame-${process.pid}`, { system: true }];
const frame = createShared(name, 4096, system);
frame.write('hello');

const seen = openShared(name, system); // Usually in another program.
console.log(seen.toString('utf8', 0, 5)); // → hello

frame.close();
if (process.platform !== 'win32') unlinkShared(name, system);
