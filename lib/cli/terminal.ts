import { fstatSync } from 'node:fs';
import { lazily } from '../base/lazy';
import { attempt } from './walk';

/** `isatty`, without loading its slow module for a file or a pipe. */
export function isTerminal(descriptor: number): boolean {
  const status = attempt(() => fstatSync(descriptor));
  if (status?.isFile() || status?.isFIFO() || status?.isSocket()) return false;
  return lazily('node:tty').isatty(descriptor);
}
