import type { ClockCalls } from './addon/clocks';
import type { MappingCalls } from './addon/mappings';
import type { ScanCalls } from './addon/scans';
import type { WaitCalls } from './addon/waits';
import { loadAddon } from './load-addon';
import { oncePerThread } from './reloads';
import { setUpAddon } from './set-up-addon';

/** The addon. native/binding documents each function. */
interface Addon extends ClockCalls, MappingCalls, ScanCalls, WaitCalls {
  readonly pageSize: number;
  readonly linuxCalls: boolean;
}

/** The loaded addon. */
export const native = oncePerThread('addon', loadAddon) as Addon;

// On every load, so that errors belong to the latest one's realm.
setUpAddon(native);
