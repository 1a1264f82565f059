// `wait` and `notify` without a futex. Each waiter posts its word on a board that all of the
// user's processes share, and sleeps on its own entry. docs/formats.md draws the layout.
import { join } from 'node:path';
import { systemError } from '../../base/errors';
import { fnv1a } from '../../base/hash';
import { native } from '../../base/native';
import { oncePerThread } from '../../base/reloads';
import { system } from '../../base/system';
import type { AddressHolder, Core } from '../../core/core';
import { internalView } from '../../core/internal-views';
import { openFile } from '../../open/file';
import type { Listener } from '../condition';
import { identityOf, isAlive, presenceOf } from '../presence';
import { SleepThread } from '../sleep-thread';
import {
  type AwaitedWord,
  LONGEST_WORKER_SLEEP,
  type NotifyCondition,
  type NotifyMethod,
  timedOut,
  type WaitResult,
} from './word';

// Indexes of int32s. Entry 0 is the header; all zeros is an empty board.
const NEXT_TICKET = 0;
const ENTRIES_USED = 1;
const ENTRY_WORDS = 8;
const OWNER = 0;
/** 0 when idle, an even ticket while waiting, and that ticket plus 1 once notified. */
const STATE = 1;
const KEY = 2;
const ENTRIES = 16384;

function openBoard(): { core: Core; words: Int32Array } {
  return oncePerThread('wait board', () => {
    const length = ENTRIES * ENTRY_WORDS * 4;
    // macOS sweeps /tmp, which would split the user's processes between two boards.
    const path = join(system.lastingDirectory(), 'wait-board-1');
    const core = openFile(path, { flags: 'a+', length, mode: 0o600 });
    return { core, words: internalView(core, Int32Array, 0, length) };
  });
}

function keyOf(core: Core, offset: number): number[] {
  const position = core.origin.offset + offset;
  const identity = identityOf(core);
  return [fnv1a(identity), fnv1a(identity, 1), position | 0, Math.floor(position / 2 ** 32)];
}

/** This thread found every entry below this one taken, and has freed none of them since. */
let firstUntried = 1;

function takeEntry(label: string): number {
  const { core, words } = openBoard();
  const me = presenceOf(core);
  const living = new Set([me]);
  // Those before `firstUntried` are only looked at again once the rest are taken.
  for (const first of [firstUntried, 1]) {
    for (let entry = first; entry < ENTRIES; entry++) {
      const at = entry * ENTRY_WORDS;
      const state = Atomics.load(words, at + STATE);
      const owner = Atomics.load(words, at + OWNER);
      if (living.has(owner) || isAlive(core, owner)) {
        living.add(owner);
        continue;
      }
      // A dead waiter's ticket goes first, or under its new owner it could use up a notify.
      Atomics.compareExchange(words, at + STATE, state, 0);
      if (Atomics.compareExchange(words, at + OWNER, owner, me) !== owner) continue;
      for (let used; (used = Atomics.load(words, ENTRIES_USED)) < entry;) {
        Atomics.compareExchange(words, ENTRIES_USED, used, entry);
      }
      firstUntried = entry + 1;
      return at;
    }
  }
  throw systemError('EAGAIN', `this user has ${ENTRIES - 1} waits already`, 'wait', label);
}

/** A waiter's entry on the board. */
class BoardCondition implements NotifyCondition, AddressHolder {
  private readonly words: Int32Array;
  private readonly at: number;
  /** The entry's own state, which the waiter sleeps on. */
  private readonly state: AwaitedWord;
  private thread: SleepThread | undefined = undefined;
  private listener: Listener | undefined = undefined;
  /** Undefined until the entry has been given up. */
  private wasNotified: boolean | undefined = undefined;

  constructor(private readonly word: AwaitedWord) {
    const { core, words } = openBoard();
    const key = keyOf(word.core, word.offset);
    const at = (this.at = takeEntry(word.core.origin.label));
    (this.words = words).set(key, at + KEY);
    const ticket = (Atomics.add(words, NEXT_TICKET, 2) + 2) | 0 || 2;
    Atomics.exchange(words, at + STATE, ticket); // Also a barrier before the caller reads its word.
    this.state = { core, offset: (at + STATE) * 4, expected: ticket };
  }

  attempt(): WaitResult | undefined {
    if (Atomics.load(this.words, this.at + STATE) !== this.state.expected) return 'ok';
    this.word.core.checkReaches(this.word.offset + 4);
    return undefined;
  }

  timeOut(): WaitResult {
    return timedOut(this.word);
  }

  block(milliseconds: number): void {
    const { core, offset, expected } = this.state;
    native.sleep(core.native, offset, expected, Math.min(milliseconds, LONGEST_WORKER_SLEEP));
  }

  watch(listener: Listener): void {
    this.listener = listener;
    this.word.core.addressHolders.add(this);
    this.thread ??= new SleepThread(this.state, () => {
      this.thread?.stop();
      listener.look();
    });
    this.thread.listen(this.state.expected);
  }

  leave(): boolean {
    if (this.wasNotified !== undefined) return this.wasNotified;
    this.thread?.stop();
    this.word.core.addressHolders.delete(this);
    this.wasNotified = Atomics.exchange(this.words, this.at + STATE, 0) !== this.state.expected;
    Atomics.store(this.words, this.at + OWNER, 0);
    firstUntried = Math.min(firstUntried, this.at / ENTRY_WORDS);
    return this.wasNotified;
  }

  releaseAddresses(): void {
    this.listener?.lookSoon();
  }
}

function notify(waitedOn: Core, offset: number, count: number): number {
  const { core, words } = openBoard();
  const key = keyOf(waitedOn, offset);
  // An addition, to be a barrier after the caller's write to the word.
  const used = Math.min(Atomics.add(words, ENTRIES_USED, 0), ENTRIES - 1);
  const waiters: { at: number; ticket: number }[] = [];
  for (let at = ENTRY_WORDS; at <= used * ENTRY_WORDS; at += ENTRY_WORDS) {
    const ticket = Atomics.load(words, at + STATE);
    const waits = ticket !== 0 && ticket % 2 === 0;
    if (waits && key.every((part, index) => words[at + KEY + index] === part))
      waiters.push({ at, ticket });
  }
  let notified = 0;
  for (const { at, ticket } of waiters.sort((a, b) => (a.ticket - b.ticket) | 0)) {
    if (notified === count) break;
    const alive = isAlive(core, Atomics.load(words, at + OWNER));
    if (Atomics.compareExchange(words, at + STATE, ticket, ticket + 1) !== ticket || !alive)
      continue;
    native.wake(core.native, (at + STATE) * 4, 1);
    notified++;
  }
  return notified;
}

/** The way where there is no futex. */
export const onBoard: NotifyMethod = { join: (word) => new BoardCondition(word), notify };
