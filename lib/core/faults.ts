import { setImmediate, setTimeout } from '../base/clock';
import { type CodedError, mmapError } from '../base/errors';
import { native } from '../base/native';
import { oncePerThread } from '../base/reloads';

/**
 * Element 0 changes whenever any mapping faults, so one load shows that all is still well.
 * Empty where external buffers are forbidden, which sends every check the slow way.
 */
export const faultEpoch = new Int32Array(
  oncePerThread('fault epoch', () => native.faultEpoch()) ?? new ArrayBuffer(0),
);

const CAUSES =
  'the file was truncated, the disk is full or failing, or a read-only view was written to';

/** What methods throw while a mapping is faulted. */
export function faultError(label: string): CodedError {
  return mmapError(
    'FAULT',
    `The mapping of '${label}' faulted: ${CAUSES}. Call refresh() to go on`,
  );
}

const POLL_INTERVAL = 250;

let warnedOfClosed = false;

/** Emits one warning for each fault, in a mapping with views, that has had none. */
export function warnOfFaults(): void {
  for (const label of native.takeFaultReports()) {
    if (label === null && warnedOfClosed) continue;
    warnedOfClosed ||= label === null;
    const message =
      label === null
        ? 'A view was still in use when its mapping closed or shrank. That use met zeros'
        : `The mapping of '${label}' faulted: ${CAUSES}. Until refresh() is called, its views ` +
          'may read zeros and lose writes';
    process.emitWarning(message, { code: 'ERR_MMAP_FAULT' });
  }
}

/** Makes sure that a fault in a bare view is warned of, even if no method is called after it. */
export function watchForFaults(): void {
  oncePerThread('fault watch', () => {
    // The watch does not keep the process alive, so a last fault could slip past it.
    process.on('beforeExit', warnOfFaults);
    awaitNextFault();
  });
}

function awaitNextFault(): void {
  const seen = faultEpoch[0];
  warnOfFaults();
  try {
    const wait = native.createWait();
    native.startFaultWait(seen, wait, () => {
      native.stopWait(wait);
      awaitNextFault();
    });
  } catch {
    // Out of threads: look again in a while, when one may also be free.
    setTimeout(awaitNextFault, POLL_INTERVAL).unref();
  }
  if (faultEpoch[0] !== seen) setImmediate(warnOfFaults).unref();
}
