import type { MappingCalls } from './addon/mappings';
import type { ScanCalls } from './addon/scans';
import type { WaitCalls } from './addon/waits';
import { errorFromErrno, mmapError } from './errors';
import { loadAddon } from './load-addon';
import { oncePerThread } from './reloads';
import { isNode } from './runtime';

/** The addon. native/binding documents each function. */
interface Addon extends MappingCalls, ScanCalls, WaitCalls {
  readonly pageSize: number;
  readonly linuxCalls: boolean;
  setErrorFactory(factory: (errno: number, syscall: string, label?: string) => Error): void;
  setDetacher(detach: (buffer: ArrayBuffer) => void): void;
}

/** The loaded addon. */
export const native = oncePerThread('addon', loadAddon) as Addon;

native.setErrorFactory(errorFromErrno);

// From Node 24, N-API aborts on detaching a buffer that was marked as untransferable. This throws.
const { transfer } = ArrayBuffer.prototype as { transfer?: (length: number) => void };
if (transfer !== undefined && isNode) {
  native.setDetacher((buffer) => transfer.call(buffer, 0));
}

const { MMAPKIT_GUARD, MMAPKIT_KERNEL, MMAPKIT_PATCHES } = process.env;
const isOn = (setting?: string): boolean => !setting || !/^(0|off|false)$/i.test(setting);

/** Whether the user lets mmapkit wrap parts of zlib and of web streams. */
export const mayPatch = isOn(MMAPKIT_GUARD) && isOn(MMAPKIT_PATCHES);

if (isOn(MMAPKIT_GUARD)) native.installGuard();

if (MMAPKIT_KERNEL && !native.useKernel(MMAPKIT_KERNEL)) {
  const message =
    `MMAPKIT_KERNEL names '${MMAPKIT_KERNEL}', which this CPU cannot run. ` +
    `Unset it, or use one of: ${native.kernels().join(', ')}`;
  throw mmapError('UNSUPPORTED', message);
}
