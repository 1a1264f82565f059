import { Access } from '../base/addon/mappings';
import { exactRange, oneOf, type Range } from '../base/arguments';
import { native } from '../base/native';
import { RangeSet } from '../base/range-set';
import { type Core, perCore } from '../core/core';

// In the order of `os::Advice`.
const ADVICE = ['normal', 'sequential', 'random', 'willneed', 'dontneed', 'hugepage'] as const;

/** A hint on how bytes will be used. */
export type Advice = (typeof ADVICE)[number];

function openRange(core: Core, start: unknown, end: unknown): Range {
  core.checkOpen();
  return exactRange(start, end, core.length);
}

// The parts of `range` that share no page with a pin.
function unpinnedParts(core: Core, { start, end }: Range): Range[] {
  const { pageSize } = native;
  const pageStart = (at: number): number => at - ((at + core.origin.offset) % pageSize);
  const pages = { start: pageStart(start), end: pageStart(end - 1) + pageSize };
  const parts = new RangeSet();
  parts.add({ start, end });
  for (const pinned of pinsOf(core).within(pages)) {
    parts.delete({ start: pageStart(pinned.start), end: pageStart(pinned.end - 1) + pageSize });
  }
  return parts.within({ start, end });
}

function tellSystem(core: Core, advice: Advice, { start, end }: Range): void {
  native.advise(core.native, start, end - start, ADVICE.indexOf(advice));
}

// What a shrink has cut off. No call can name those bytes any more, so nothing set on them may last.
function pastEnd(core: Core): Range {
  return { start: core.length, end: Infinity };
}

// Advice belongs to addresses, so what lasts is given again whenever the mapping gets new ones.
const keptAdviceOf = perCore((core) => {
  const kept = new Map<Advice, RangeSet>();
  for (const advice of ['sequential', 'random', 'hugepage'] as const)
    kept.set(advice, new RangeSet());
  core.onMoved.push(() => {
    core.smallReads.watchAgain(pastEnd(core));
    for (const [advice, ranges] of kept) {
      ranges.delete(pastEnd(core));
      for (const range of ranges.within({ start: 0, end: core.length }))
        tellSystem(core, advice, range);
    }
  });
  return kept;
});

function remember(core: Core, advice: Advice, range: Range): void {
  const kept = keptAdviceOf(core);
  if (advice === 'normal' || advice === 'sequential' || advice === 'random') {
    core.smallReads.leaveAlone(range);
    kept.get('sequential')?.delete(range);
    kept.get('random')?.delete(range);
  }
  kept.get(advice)?.add(range);
}

/** Gives `view`, which shows the bytes from `start` at addresses of its own, the advice that they have. */
export function passAdviceOn(core: Core, start: number, view: Uint8Array): void {
  for (const [advice, ranges] of keptAdviceOf(core)) {
    for (const part of ranges.within({ start, end: start + view.length })) {
      const length = part.end - part.start;
      native.adviseShared(core.native, view, part.start - start, length, ADVICE.indexOf(advice));
    }
  }
}

/** Implements `Mapping.advise`. */
export function advise(core: Core, advice: unknown, start: unknown, end: unknown): void {
  const range = openRange(core, start, end);
  const name = oneOf(advice, 'advice', ADVICE);
  // Dropping private pages would erase them, and on Windows dropping a pinned page unpins it.
  const drops = name === 'dontneed';
  if (range.start === range.end || (drops && core.origin.access === Access.CopyOnWrite)) return;
  for (const part of drops ? unpinnedParts(core, range) : [range]) tellSystem(core, name, part);
  remember(core, name, range);
}

/** Implements `Mapping.resident`. */
export function resident(core: Core, start: unknown, end: unknown): number {
  let bytes = 0;
  const range = openRange(core, start, end);
  // In steps, since the system answers with a byte for each page.
  const STEP = 16 * 1024 * 1024;
  for (let at = range.start; at < range.end; at += STEP) {
    bytes += native.resident(core.native, at, Math.min(STEP, range.end - at));
  }
  return bytes;
}

// Pins belong to addresses, so they are set again whenever the mapping gets new ones.
const pinsOf = perCore((core) => {
  const pins = new RangeSet();
  core.onMoved.push(() => {
    pins.delete(pastEnd(core));
    for (const { start, end } of pins.within({ start: 0, end: core.length })) {
      try {
        native.pin(core.native, start, end - start);
      } catch {
        // Over the limit, while views keep the old pins. The resize itself has succeeded.
      }
    }
  });
  return pins;
});

/** Implements `Mapping.pin`. */
export function pin(core: Core, start: unknown, end: unknown): void {
  core.check();
  const range = openRange(core, start, end);
  if (range.start === range.end) return;
  if (core.origin.kind !== 'stream') core.checkFileReaches(range.end);
  native.pin(core.native, range.start, range.end - range.start);
  pinsOf(core).add(range);
}

/** Implements `Mapping.unpin`. */
export function unpin(core: Core, start: unknown, end: unknown): void {
  const range = openRange(core, start, end);
  if (range.start === range.end) return;
  native.unpin(core.native, range.start, range.end - range.start);
  pinsOf(core).delete(range);
}
