import type { MappingCalls } from './addon/mappings';
import type { ScanCalls } from './addon/scans';
import { errorFromErrno, mmapError } from './errors';
import { isNode } from './runtime';
import { chosenKernel, mayGuard } from './settings';

/** Gives the addon its callbacks, installs the fault guard and chooses the kernel. */
export function setUpAddon(addon: MappingCalls & ScanCalls): void {
  addon.setErrorFactory(errorFromErrno);

  // From Node 24, N-API aborts on detaching a buffer that was marked as untransferable. This throws.
  const { transfer } = ArrayBuffer.prototype as { transfer?: (length: number) => void };
  if (transfer !== undefined && isNode) addon.setDetacher((buffer) => transfer.call(buffer, 0));

  if (mayGuard) addon.installGuard();

  if (chosenKernel && !addon.useKernel(chosenKernel)) {
    const message =
      `MMAPKIT_KERNEL names '${chosenKernel}', which this CPU cannot run. ` +
      `Unset it, or use one of: ${addon.kernels().join(', ')}`;
    throw mmapError('UNSUPPORTED', message);
  }
}
