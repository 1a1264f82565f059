// Processes that create one name together do so under a lock. Otherwise each would reserve a whole copy
// of the memory, and a mount with room for one would refuse them all. The lock only saves room: the name
// goes to whoever links it first, so going without it is always safe.
import { dirname } from 'node:path';
import { Access, type NativeMapping } from '../base/addon/mappings';
import { now, sleep } from '../base/clock';
import { takeDescriptor } from '../base/files';
import { fnv1a } from '../base/hash';
import { native } from '../base/native';
import { system } from '../base/system';

const LOCKS = 2 ** 30 - 1;
const LONGEST_PAUSE = 16;

// A builder that takes longer is probably stopped, and must not hold up the others for ever.
function longestWaitFor(length: number): number {
  return 3000 + length / 50_000;
}

/** Blocks for about `milliseconds`, and for a different time in each of several racers. */
export function sleepWithJitter(milliseconds: number): void {
  // The process id parts them even where a test runner has replaced Math.random.
  sleep(milliseconds * (0.5 + ((process.pid * 0.618 + Math.random()) % 1)));
}

function openLocks(path: string): NativeMapping {
  const descriptor = system.openCreationLocks(dirname(path));
  return takeDescriptor(descriptor, { kind: 'file', access: Access.Read, offset: 0, label: path });
}

// Where locks can only be shared, each racer takes the lock and then looks for another holder. Of two
// that do so together, at least one sees the other and steps back.
function tryClaim(locks: NativeMapping, id: number): boolean {
  if (native.isClaimed(locks, id) || !native.claim(locks, id)) return false;
  return system.hasExclusiveCreationLocks || !native.isClaimed(locks, id);
}

/** The open file that holds the lock, `'taken'` if another holds it, or undefined if there are no locks. */
function tryLock(name: string, path: string): NativeMapping | 'taken' | undefined {
  let locks: NativeMapping | undefined;
  let outcome: 'taken' | undefined;
  try {
    locks = openLocks(path);
    if (!native.locksAreSockets(locks)) {
      if (tryClaim(locks, 1 + ((fnv1a(name) >>> 0) % LOCKS))) return locks;
      outcome = 'taken';
    }
  } catch {
    // The directory may not be read, or its file system has no locks.
  }
  if (locks !== undefined) native.close(locks);
  return outcome;
}

/**
 * Runs `build` once no one else is building `length` bytes for `name` at `path`. The system frees the
 * lock of a builder that dies. `check` runs before each try, and throws once there is no need to build.
 */
export function withCreationLock<T>(
  { name, path, length }: { name: string; path: string; length: number },
  check: () => void,
  build: () => T,
): T {
  const deadline = now() + longestWaitFor(length);
  let lock = tryLock(name, path);
  for (let pause = 0.25; lock === 'taken' && now() < deadline; lock = tryLock(name, path)) {
    sleepWithJitter((pause = Math.min(2 * pause, LONGEST_PAUSE)));
    check();
  }
  try {
    check();
    return build();
  } finally {
    if (lock !== undefined && lock !== 'taken') native.close(lock);
  }
}
