// Where a shard's entries go, and which of them make room. The tail sweeps the log from its oldest
// entry on. What it keeps slides back to the head, so mixed sizes cannot fragment the free bytes. In a
// full shard it keeps only entries that were used since it last passed: this is the CLOCK
// approximation of "least recently used".
//
// A shard counts as full while a little of it is still free. That margin keeps each call short:
//
// - Only a search of the whole shard shows that nothing has expired, and until it does no live entry
//   may go. So a full shard that may hold expired entries goes on filling its margin, and then one
//   search serves all of those writes.
// - The tail may have a long way to go to the next entry that it can drop. So it starts early, and
//   covers a limited distance in each call.
//
// All of it runs under the shard's mutex.
import { mayHoldExpired, removeExpired } from './expiry';
import { Slot, State, USED } from './layout';
import { ABSENT, type Table } from './table';

// The share of the log that the entries of a full shard take. What is left after the next two is for
// dead entries, without which the tail would move all the live ones for every write.
const FULL_BYTES = 15 / 16;
// The share by which a full shard may grow before it is searched for expired entries.
const OVERFILL = 1 / 64;
// The share that the tail keeps free.
const KEPT_FREE = 1 / 64;
// The share of `mostEntries` at which a shard is full. Dead entries take no slots.
const FULL_SLOTS = 1 - OVERFILL - 1 / 256;

// The bytes that one call may always sweep.
const SHORTEST_SWEEP = 256 * 1024;
// The bytes that a small entry counts as in a sweep, since finding its slot takes longer than moving it.
const LEAST_COST = 256;

// The first lap may only clear the marks of use, and readers may set some again.
const SECOND_CHANCE_LAPS = 2;
// One more to evict, and one to join the free bytes.
const MOST_LAPS = SECOND_CHANCE_LAPS + 2;

/** Counts the live entries that were dropped for room. */
export interface EvictionCount {
  evictions: number;
}

/** Makes the shard empty, whatever state it is in. */
export function resetShard(table: Table): void {
  const { words } = table;
  table.removeAll();
  words[State.Head] = table.logStart;
  words[State.Tail] = words[State.End] = table.size;
}

/**
 * Sets `size` bytes and a slot aside for a new entry, and returns its place. That includes a mark of
 * use if the tail would otherwise reach it before its time.
 */
export function allocate(table: Table, size: number, count: EvictionCount): number {
  const { words } = table;
  table.checkBounds();
  // At this rate the tail finishes a lap before the bytes that it keeps free run out.
  let bytesToSweep = Math.max(table.size / 32, SHORTEST_SWEEP) + size / KEPT_FREE;
  let mayEvict = false;
  for (let laps = 0; ;) {
    if (words[State.Tail] === words[State.End]) words[State.Tail] = words[State.End] = table.size;
    let evicts = isFull(table, size, 0);
    if (evicts && !mayEvict) {
      if (!mayHoldExpired(table)) mayEvict = true;
      else if (!isFull(table, size, OVERFILL)) evicts = false;
      else {
        removeExpired(table, () => !isFull(table, size, 0));
        // That was this call's share of work, unless it has to evict.
        if (!isFull(table, size, 0)) bytesToSweep = size / KEPT_FREE;
        mayEvict = true;
        continue;
      }
    }
    const isDone = bytesToSweep <= 0 || laps > MOST_LAPS || (!evicts && hasEnoughFree(table, size));
    const place = isDone ? takePlace(table, size) : 0;
    if (place !== 0) return place;
    if (words[State.Tail] < words[State.End]) {
      const swept = sweepOne(table, evicts, laps < SECOND_CHANCE_LAPS, count);
      bytesToSweep -= Math.max(swept, LEAST_COST);
    } else if (++laps <= MOST_LAPS + 1) {
      words[State.End] = words[State.Head];
      words[State.Head] = words[State.Tail] = table.logStart;
    } else {
      throw table.damaged();
    }
  }
}

// Whether one more entry of `size` bytes would overfill the shard by more than the share `excess`.
function isFull(table: Table, size: number, excess: number): boolean {
  const { words } = table;
  const count = words[State.Count];
  const mostBytes = (table.size - table.logStart) * (FULL_BYTES + excess);
  return (
    count >= table.mostEntries * (FULL_SLOTS + excess) ||
    (count > 0 && words[State.LiveBytes] + size > mostBytes)
  );
}

// Whether `KEPT_FREE` would remain after an entry of `size` bytes, or there is nothing left to free.
function hasEnoughFree(table: Table, size: number): boolean {
  const { words } = table;
  const log = table.size - table.logStart;
  const free = words[State.Tail] - words[State.Head] + table.size - words[State.End];
  return free >= Math.min(size + log * KEPT_FREE, log - words[State.LiveBytes]);
}

// Reserves bytes at the head, or else after the older entries. 0 if there is room at neither.
function takePlace(table: Table, size: number): number {
  const { words } = table;
  const head = words[State.Head];
  const tail = words[State.Tail];
  const end = words[State.End];
  if (words[State.Count] >= table.mostEntries) return 0;
  if (tail - head >= size) {
    words[State.Head] = head + size;
    return head;
  }
  if (table.size - end < size) return 0;
  words[State.End] = end + size;
  return end - tail < head - table.logStart ? end | USED : end;
}

// Moves the tail past one entry, and returns its size.
function sweepOne(table: Table, evicts: boolean, keepsUsed: boolean, count: EvictionCount): number {
  const { words } = table;
  const entry = words[State.Tail];
  const size = table.sizeOf(entry);
  if (size === 0 || entry + size > words[State.End]) throw table.damaged();
  words[State.Tail] = entry + size;
  const slot = table.slotOf(entry);
  if (slot === ABSENT) return size;
  const used = words[slot + Slot.Place] & USED;
  if (table.hasExpired(entry)) {
    table.remove(slot);
  } else if (evicts && !(used !== 0 && keepsUsed)) {
    table.remove(slot);
    count.evictions++;
  } else {
    const head = words[State.Head];
    if (head !== entry) words.copyWithin(head >> 2, entry >> 2, (entry + size) >> 2);
    words[slot + Slot.Place] = evicts ? head : head | used;
    words[State.Head] = head + size;
  }
  return size;
}
