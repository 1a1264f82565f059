// Where Linux caches a file in small pages, mapping and unmapping them takes longer than copying
// them out, though mapped pages are quicker still the second time. So a long scan that turns out
// to be faulting its way along switches to copies, and one that comes back to the same bytes maps them.
import { Access } from '../base/addon/mappings';
import { system } from '../base/system';
import { type Core, perCore } from '../core/core';

const SMALLEST_SAMPLE = 4 << 20;
const SMALLEST_COPIED = 16 << 20;
// A fault maps 64 KiB of small pages, or a whole large one of 2 MiB.
const BYTES_PER_CHEAP_FAULT = 256 * 1024;

/** A range that holds all that scans have copied. */
const copiedOf = perCore(() => ({ from: Infinity, until: 0 }));

function faultsSoFar(): number {
  try {
    const { minorPageFault, majorPageFault } = process.resourceUsage();
    return minorPageFault + majorPageFault;
  } catch {
    return 0; // A sandbox forbids asking, and so the scan maps.
  }
}

/** Chooses, round by round, between a mapping's pages and copies from its file. */
export class CopyOrMap {
  private copying = false;
  private sample: { faults: number; bytes: number } | undefined = undefined;

  constructor(private readonly core: Core) {}

  /** Whether to copy for the round [from, until), with `left` bytes to go counting that round. */
  choose(from: number, until: number, left: number): boolean {
    const { core, sample } = this;
    this.sample = undefined;
    if (!this.copying) {
      const { kind, access } = core.origin;
      if (left < SMALLEST_COPIED || !system.copiesMayBeatMapping) return false;
      if (kind !== 'file' || access === Access.CopyOnWrite) return false;
      const copied = copiedOf(core);
      if (from < copied.until && until > copied.from) return false;
      const faults = faultsSoFar();
      this.copying =
        sample !== undefined && faults - sample.faults > sample.bytes / BYTES_PER_CHEAP_FAULT;
      if (until - from >= SMALLEST_SAMPLE) this.sample = { faults, bytes: until - from };
    }
    if (this.copying) {
      const copied = copiedOf(core);
      copied.from = Math.min(copied.from, from);
      copied.until = Math.max(copied.until, until);
    }
    return this.copying;
  }
}
