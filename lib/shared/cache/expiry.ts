// Finding the entries of a shard that have expired. Nothing orders them by time, so that takes a pass
// over all of them. It follows the log, which takes a quarter of the time that the random accesses of
// following the index do. It runs under the shard's mutex.
import { timeOfDay } from '../../base/clock';
import { Entry, entryBytes, State } from './layout';
import { ABSENT, type Table } from './table';

/** Whether any entry may have expired. */
export function mayHoldExpired(table: Table): boolean {
  const soonest = table.floats[State.Soonest / 2];
  return soonest !== Infinity && !(soonest > timeOfDay());
}

// The first entry from `entry` to `end` that expires before `time` or is invalid, or else `end`.
function findBefore({ words, floats }: Table, entry: number, end: number, time: number): number {
  while (entry < end && floats[(entry >> 3) + Entry.Expiry / 2] >= time) {
    const at = entry >> 2;
    const length = words[at + Entry.ValueLength];
    const size = entryBytes(words[at + Entry.KeyShape], length);
    if (length < 0 || !(size <= end - entry)) break;
    entry += size;
  }
  return entry;
}

/** Removes the entries that have expired, oldest first, or stops as soon as `isEnough`. */
export function removeExpired(table: Table, isEnough = (): boolean => false): void {
  const { words } = table;
  const now = timeOfDay();
  let soonest = Infinity;
  table.checkBounds();
  for (const [start, end] of [
    [words[State.Tail], words[State.End]],
    [table.logStart, words[State.Head]],
  ]) {
    for (
      let entry = start, size;
      (entry = findBefore(table, entry, end, soonest)) < end;
      entry += size
    ) {
      size = table.sizeOf(entry);
      if (size === 0 || entry + size > end) throw table.damaged();
      const expiry = table.expiryOf(entry);
      if (expiry > now) {
        soonest = expiry;
        continue;
      }
      const slot = table.slotOf(entry);
      if (slot !== ABSENT) table.remove(slot);
      if (isEnough()) return;
    }
  }
  table.floats[State.Soonest / 2] = soonest;
}
