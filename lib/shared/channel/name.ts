// Creating and removing a channel's name, without ever removing someone else's.
import { Access } from '../../base/addon/mappings';
import { explained, hasCode } from '../../base/errors';
import type { Core } from '../../core/core';
import { openNamedFile, createNamed, openNamed, unlinkNamed } from '../../open/named';
import { identityOf, isAlive, presenceOf } from '../../sync/presence';
import { channelBytes, Word } from './layout';
import { formatSegment, Segment } from './segment';

/** Removes `name` if it still leads to `core`'s memory. */
export function unlinkIfSame(name: string, core: Core): void {
  let current: Core | undefined;
  try {
    current = openNamedFile(name, Access.Read);
    if (identityOf(current) === identityOf(core)) unlinkNamed(name);
  } catch (error) {
    if (!hasCode(error, 'ENOENT')) throw error;
  } finally {
    current?.close();
  }
}

// Of those who race to replace a dead writer, only the one that becomes its successor may unlink.
function removeIfAbandoned(name: string, nameIsTaken: unknown): boolean {
  let core: Core | undefined;
  try {
    core = openNamed(name);
    const segment = new Segment(core);
    const successor = Atomics.load(segment.words, Word.Successor);
    if (segment.hasWriter() || isAlive(core, successor)) return false;
    if (
      Atomics.compareExchange(segment.words, Word.Successor, successor, presenceOf(core)) !==
      successor
    )
      return false;
    unlinkIfSame(name, core);
    return true;
  } catch (error) {
    if (hasCode(error, 'ERR_MMAP_FORMAT')) throw explained(nameIsTaken, (error as Error).message);
    if (hasCode(error, 'ENOENT', 'EACCES')) return hasCode(error, 'ENOENT');
    throw error;
  } finally {
    core?.close();
  }
}

/** Makes a channel under `name`, in place of one whose writer has died. */
export function createSegment(
  name: string,
  capacity: number,
  maxReaders: number,
  mode: number,
): Segment {
  const format = (core: Core): void => formatSegment(core, capacity, maxReaders);
  for (;;) {
    try {
      return new Segment(createNamed(name, channelBytes(capacity, maxReaders), mode, format));
    } catch (error) {
      if (!hasCode(error, 'EEXIST') || !removeIfAbandoned(name, error)) throw error;
    }
  }
}
