import { type AbortOptions, runJob, signalOf, throwIfAborted } from '../abort';
import { exactRange, oneOf, optionsOf, type Range } from '../arguments';
import { Access, native } from '../native';
import { type Core, perCore } from './core';

// In the order of `os::Advice`.
const ADVICE = ['normal', 'sequential', 'random', 'willneed', 'dontneed', 'hugepage'] as const;

/** A hint on how bytes will be used. */
export type Advice = (typeof ADVICE)[number];

// Long ranges go in steps, so that an abort, a fault or a worker's end is noticed in between.
const STEP = 16 * 1024 * 1024;

function* stepsOf({ start, end }: Range): Generator<[start: number, length: number]> {
  for (let at = start; at < end; at += STEP) yield [at, Math.min(STEP, end - at)];
}

function openRange(core: Core, start: unknown, end: unknown): Range {
  core.checkOpen();
  return exactRange(start, end, core.length);
}

/** Passes a hint to the system, unless it could change what the mapping shows. */
export function hint(core: Core, advice: Advice, start: number, end: number): void {
  // Dropping private pages would erase them.
  if (start >= end || (advice === 'dontneed' && core.origin.access === Access.CopyOnWrite)) return;
  native.advise(core.native, start, end - start, ADVICE.indexOf(advice));
}

/** Implements `Mapping.advise`. */
export function advise(core: Core, advice: unknown, start: unknown, end: unknown): void {
  const range = openRange(core, start, end);
  hint(core, oneOf(advice, 'advice', ADVICE), range.start, range.end);
}

/** Implements `Mapping.prefetch`. */
export function prefetch(core: Core, start: unknown, end: unknown): void {
  core.check();
  for (const [at, length] of stepsOf(openRange(core, start, end))) {
    native.prefetch(core.native, at, length);
    core.check();
  }
}

/** Implements `Mapping.prefetchAsync`. */
export async function prefetchAsync(
  core: Core,
  start: unknown,
  end: unknown,
  options: AbortOptions | undefined,
): Promise<void> {
  const signal = signalOf(optionsOf(options).signal);
  throwIfAborted(signal);
  core.check();
  const range = openRange(core, start, end);
  for (const [at, length] of stepsOf(range)) {
    let done: true | undefined;
    while (!done) {
      done = await runJob(signal, (then) => native.prefetchAsync(core.native, at, length, then));
      core.checkReaches(range.end);
    }
  }
}

/** Implements `Mapping.resident`. */
export function resident(core: Core, start: unknown, end: unknown): number {
  let bytes = 0;
  for (const [at, length] of stepsOf(openRange(core, start, end))) {
    bytes += native.resident(core.native, at, length);
  }
  return bytes;
}

// Pins belong to addresses, so they are set again whenever the mapping gets new ones.
const pinsOf = perCore((core) => {
  const pins = { ranges: [] as Range[] };
  core.onMoved = () => {
    for (const { start, end } of pins.ranges) {
      const length = Math.min(end, core.length) - start;
      try {
        if (length > 0) native.setPinned(core.native, start, length, true);
      } catch {
        // Over the limit, while views keep the old pins. The resize itself has succeeded.
      }
    }
  };
  return pins;
});

/** Implements `Mapping.pin` and `Mapping.unpin`. */
export function setPinned(core: Core, start: unknown, end: unknown, pinned: boolean): void {
  if (pinned) core.check();
  const range = openRange(core, start, end);
  if (range.start === range.end) return;
  if (pinned && core.origin.kind !== 'stream') core.checkFileReaches(range.end);
  native.setPinned(core.native, range.start, range.end - range.start, pinned);
  const pins = pinsOf(core);
  pins.ranges = pins.ranges
    .flatMap((pin) => [
      { start: pin.start, end: Math.min(pin.end, range.start) },
      { start: Math.max(pin.start, range.end), end: pin.end },
    ])
    .filter((pin) => pin.start < pin.end);
  if (pinned) pins.ranges.push(range);
}
