// Keeps the patterns that calls were given, with what was compiled from them, within one budget.
// What threads learn as they scan has a budget of its own in the addon, of 32 MiB.
import { types } from 'node:util';
import { setImmediate } from '../base/clock';
import { partsOf, Signature } from './hex';
import { membersOf } from './members';
import { KeptExpression, sourceOf } from './regex/parse';
import { isSameMember, Snapshot } from './snapshot';

const BUDGET = 28 << 20;
/** What an entry counts for besides its snapshot. It also bounds how many there are. */
const ENTRY_SIZE = 2048;
/** Patterns that differ only where `keyOf` does not look share a key, and are compared in turn. */
const MOST_WITH_ONE_KEY = 64;
const BYTES_IN_KEY = 32;
const MEMBERS_IN_KEY = 4;

type Key = string | number;

interface Entry {
  key: Key;
  snapshot: Snapshot;
  /** Whether it has been asked for since eviction last passed it. */
  wasUsed: boolean;
}

const byKey = new Map<Key, Entry[]>();
/** In the order in which eviction comes to them. */
const entries = new Set<Entry>();
/** Where eviction goes on. One that started afresh would pass every deleted entry again. */
let evictionCursor: Iterator<Entry, undefined> | undefined;
/** What was asked for last, since a loop asks the same again. */
let last: Entry | undefined;
let size = 0;
let isTrimDue = false;

function keyOfMember(member: unknown): Key {
  if (typeof member === 'string' || typeof member === 'number') return member;
  if (member instanceof Uint8Array || types.isUint8Array(member)) {
    const step = Math.ceil(member.length / BYTES_IN_KEY);
    let hash = member.length;
    for (let at = member.length - 1; at >= 0; at -= step) hash = Math.imul(hash, 31) + member[at];
    return hash & 0x3fffffff;
  }
  if (member instanceof KeptExpression) return member.source;
  if (member instanceof Signature) return partsOf(member).text;
  return types.isRegExp(member) ? sourceOf(member) : '';
}

function keyOf(members: readonly unknown[]): Key {
  if (members.length === 1) return keyOfMember(members[0]);
  const step = Math.ceil(members.length / MEMBERS_IN_KEY);
  let key = String(members.length);
  for (let at = members.length - 1; at >= 0; at -= step) {
    key += String(keyOfMember(members[at])).slice(0, BYTES_IN_KEY);
  }
  return key;
}

function evict(entry: Entry): void {
  const { key, snapshot } = entry;
  const others = (byKey.get(key) ?? []).filter((each) => each !== entry);
  if (others.length === 0) byKey.delete(key);
  else byKey.set(key, others);
  entries.delete(entry);
  if (last === entry) last = undefined;
  size -= ENTRY_SIZE + snapshot.size;
  snapshot.onGrowth = undefined;
  snapshot.letGo();
}

function trim(spared: Entry | undefined): void {
  if (size <= BUDGET) return;
  while (size > BUDGET && entries.size > (spared === undefined ? 0 : 1)) {
    const { value: entry } = (evictionCursor ??= entries.values()).next();
    if (entry === undefined) {
      evictionCursor = undefined;
    } else if (entry !== spared && !entry.wasUsed) {
      evict(entry);
    } else {
      entry.wasUsed = false;
      entries.delete(entry);
      entries.add(entry);
    }
  }
  if (size <= BUDGET || isTrimDue) return;
  // One pattern that is too large by itself lasts until the event loop turns.
  isTrimDue = true;
  setImmediate(() => {
    isTrimDue = false;
    trim(undefined);
  }).unref();
}

function remember(members: readonly unknown[], encoding: BufferEncoding): Snapshot {
  const snapshot = new Snapshot(members, encoding);
  const key = keyOf(snapshot.members);
  const crowd = byKey.get(key) ?? [];
  if (crowd.length === MOST_WITH_ONE_KEY) {
    evict(crowd[crowd.length - 1]);
    // An iterator that stands still keeps every table that its set has since replaced.
    evictionCursor = undefined;
  }
  const entry = { key, snapshot, wasUsed: false };
  entries.add(entry);
  byKey.set(key, [entry, ...(byKey.get(key) ?? [])]);
  snapshot.onGrowth = (bytes) => {
    size += bytes;
    trim(entry);
  };
  snapshot.onGrowth(ENTRY_SIZE + snapshot.size);
  return snapshot;
}

function isSame(kept: readonly unknown[], given: readonly unknown[]): boolean {
  if (kept.length !== given.length) return false;
  for (let at = 0; at < kept.length; at++) if (!isSameMember(kept[at], given[at])) return false;
  return true;
}

/**
 * The snapshot of a pattern whose text is in `encoding`. Unless the caller holds it, it lasts only
 * until another pattern is used or the event loop turns.
 */
export function cachedSnapshot(pattern: unknown, encoding: BufferEncoding): Snapshot {
  const members = Array.isArray(pattern) ? membersOf(pattern) : [pattern];
  if (last !== undefined && isSame(last.snapshot.members, members)) {
    last.wasUsed = true;
    return last.snapshot;
  }
  const crowd = byKey.get(keyOf(members));
  for (let index = 0; crowd !== undefined && index < crowd.length; index++) {
    const entry = crowd[index];
    if (!isSame(entry.snapshot.members, members)) continue;
    entry.wasUsed = true;
    last = entry;
    return entry.snapshot;
  }
  return remember(members, encoding);
}
