// Finding the entries of a shard that have expired. Nothing orders them by time, so that takes a pass
// over the index. It runs under the shard's mutex.
import { timeOfDay } from '../../base/clock';
import { Entry, FIRST_SLOT, Slot, State, USED } from './layout';
import type { Table } from './table';

const SOONEST = State.Soonest / 2;
const EXPIRY = Entry.Expiry / 2;

/** Whether any entry may have expired. */
export function mayHoldExpired(table: Table): boolean {
  const soonest = table.floats[SOONEST];
  return soonest !== Infinity && !(soonest > timeOfDay());
}

// The first slot from `slot` to `end` whose entry expires before `time`, or else `end`. The loop has
// no branch that is hard to predict, so that the processor fetches many entries at once: an empty slot
// reads the shard's `soonest`, which the caller has made infinite.
function findBefore({ words, floats }: Table, slot: number, end: number, time: number): number {
  for (; slot < end; slot += Slot.Words) {
    const entry = words[slot + Slot.Place] & ~USED;
    const ifEmpty = ((entry - 1) >> 31) & (SOONEST - EXPIRY);
    if (!(floats[(entry >> 3) + EXPIRY + ifEmpty] >= time)) break;
  }
  return slot;
}

/**
 * Removes the entries that have expired, or stops as soon as `isEnough`. It starts at the slot
 * `first`, so that those who stop early do not all search the same part.
 */
export function removeExpired(table: Table, first = FIRST_SLOT, isEnough = () => false): void {
  const { floats } = table;
  const [now, before] = [timeOfDay(), floats[SOONEST]];
  let soonest = (floats[SOONEST] = Infinity);
  for (const [start, end] of [
    [first, table.endSlot],
    [FIRST_SLOT, first],
  ]) {
    for (let slot = start; (slot = findBefore(table, slot, end, soonest)) < end;) {
      const entry = table.entryOf(slot);
      if (table.sizeOf(entry) === 0) throw table.damaged();
      const expiry = table.expiryOf(entry);
      if (expiry > now) {
        soonest = expiry;
        slot += Slot.Words;
        continue;
      }
      // A later entry may move into this slot, so it is looked at again.
      table.remove(slot);
      if (!isEnough()) continue;
      floats[SOONEST] = before;
      return;
    }
  }
  floats[SOONEST] = soonest;
}
