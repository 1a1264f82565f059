import { Access, type NativeMapping, type Opening } from '../base/addon/mappings';
import { mmapError, outOfRange } from '../base/errors';
import { native } from '../base/native';
import { faultEpoch, faultError, warnOfFaults } from './faults';
import { NearbyBytes } from './nearby-bytes';
import { SmallReads } from './small-reads';

/** What a mapping shows, and how it was opened. */
export interface Origin extends Opening {
  /** The path as the user gave it. */
  path?: string | undefined;
  /** The name of named memory. */
  name?: string | undefined;
  /** An absolute path at which another process may find the file. */
  location?: string | undefined;
  created?: boolean;
  /** Growth reserves no blocks. */
  sparse?: boolean;
}

/** Something that holds on to a mapping's addresses. */
export interface AddressHolder {
  /** The addresses are about to go, because the mapping closes or shrinks. */
  releaseAddresses(): void;
}

const NEVER = -1;
// V8 treats a local constant as fixed, which it cannot do for an import.
const epoch = faultEpoch;

/** Calls each of a core's callbacks. */
export function callEach(callbacks: readonly (() => void)[]): void {
  for (const callback of callbacks) callback();
}

/** The state behind a `Mapping`, shared by the modules that implement its methods. */
export class Core {
  length = 0;
  closed = false;
  /** The most that `refresh` may adopt. */
  maxLength = Infinity;
  /** The user has been given a view. */
  hasViews = false;
  /** Some views may lie at addresses from which the mapping has moved. */
  hasEarlierViews = false;
  readonly writable: boolean;
  readonly smallReads: SmallReads;
  readonly nearbyBytes = new NearbyBytes(this);
  /** Told before views are detached. */
  readonly addressHolders = new Set<AddressHolder>();
  /** Called when the mapping has new pages, which lack what was set on the old ones. */
  readonly onMoved: (() => void)[] = [];
  /** Called when views may just have been detached. */
  readonly onDetached: (() => void)[] = [];
  /** Rises whenever a fault may have been cleared, so that work which met it is not trusted. */
  recoveries = 0;
  /** Called once the mapping has closed. */
  readonly onClosed: (() => void)[] = [];
  /** The last value of the fault epoch at which this mapping was open and not faulted. */
  private checkedAtEpoch = NEVER;

  constructor(
    readonly native: NativeMapping,
    readonly origin: Origin,
  ) {
    this.smallReads = new SmallReads(this, origin);
    this.writable = origin.access !== Access.Read;
  }

  /** Whether the mapping has faulted since it was last refreshed. */
  get faulted(): boolean {
    if (this.closed || !native.isFaulted(this.native)) return false;
    warnOfFaults();
    return true;
  }

  /** Throws if closed. */
  checkOpen(): void {
    if (this.closed) {
      throw mmapError('CLOSED', `The mapping of '${this.origin.label}' is closed. Open it again`);
    }
  }

  /** Throws if closed or faulted. Called after touching bytes, it shows that they were the file's. */
  check(): void {
    if (epoch[0] !== this.checkedAtEpoch) this.checkSlowly();
  }

  /** Throws unless the bytes may be written. */
  checkWritable(): void {
    if (!this.writable) this.refuseWrite();
    this.check();
  }

  /** As `check`, for work that began earlier and needs the mapping to still reach `end`. */
  checkReaches(end: number): void {
    this.check();
    if (end > this.length) {
      throw outOfRange('end', `<= ${this.length}, to which the mapping has shrunk`, end);
    }
  }

  /** Throws, and leaves the mapping faulted, if its file no longer holds the first `end` bytes. */
  checkFileReaches(end: number): number {
    const size = native.fileSize(this.native);
    if (end > 0 && size < this.origin.offset + end) {
      native.markFaulted(this.native);
      this.check();
    }
    return size;
  }

  /** Tells every holder that the addresses are about to go. */
  releaseAddresses(): void {
    for (const holder of [...this.addressHolders]) holder.releaseAddresses();
  }

  /** Releases the file and detaches every view. */
  close(): void {
    if (this.closed) return;
    if (native.isFaulted(this.native)) warnOfFaults();
    this.releaseAddresses();
    this.closed = true;
    this.length = 0;
    this.checkedAtEpoch = NEVER;
    native.close(this.native);
    callEach(this.onDetached);
    callEach(this.onClosed);
  }

  /** Runs `setUp`, and closes the mapping if that fails. */
  orClose<T>(setUp: () => T): T {
    try {
      return setUp();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  private checkSlowly(): void {
    this.checkOpen();
    const seen = epoch.at(0) ?? NEVER;
    if (this.faulted) throw faultError(this.origin.label);
    this.checkedAtEpoch = seen;
  }

  private refuseWrite(): never {
    this.checkOpen();
    const wayOut =
      this.origin.name !== undefined || this.origin.kind === 'anonymous'
        ? 'without readOnly'
        : "with flags 'r+' or copyOnWrite";
    throw mmapError(
      'READ_ONLY',
      `The mapping of '${this.origin.label}' is read-only. Open it ${wayOut}`,
    );
  }
}

/** Makes a function that gives each mapping its own `T`, made on first use. */
export function perCore<T>(create: (core: Core) => T): (core: Core) => T {
  const made = new WeakMap<Core, T>();
  return (core) => {
    let value = made.get(core);
    if (value === undefined) made.set(core, (value = create(core)));
    return value;
  };
}
