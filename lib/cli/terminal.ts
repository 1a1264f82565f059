import { fstatSync } from 'node:fs';
import { lazily } from '../base/lazy';

/** `isatty`, without loading its slow module for a file or a pipe. */
export function isTerminal(descriptor: number): boolean {
  try {
    const status = fstatSync(descriptor);
    if (status.isFile() || status.isFIFO() || status.isSocket()) return false;
  } catch {
    // `isatty` has an answer even for a descriptor that is closed.
  }
  return lazily('node:tty').isatty(descriptor);
}
