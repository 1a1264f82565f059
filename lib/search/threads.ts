// How many threads a scan uses.
import { availableParallelism } from 'node:os';
import { integer } from '../base/arguments';
import { cpuQuota } from '../base/cpu-quota';

const MOST_THREADS = 1024;

let cores: number | undefined;

/** How many threads a scan uses unless told: one for each core that the process can keep busy. */
export function allThreads(): number {
  // Node 20 counts the machine's cores, whatever share of them a container has.
  return (cores ??= Math.min(availableParallelism(), Math.ceil(cpuQuota())));
}

/** Checks a number of threads that may be left out. */
export function threadsOf(threads: unknown = allThreads()): number {
  return Math.min(integer(threads, 'threads', 1), MOST_THREADS);
}
