import type { FaultReport } from '../base/addon/mappings';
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

/** What a method throws if its input is a shared view that has faulted. */
export function sharedFaultError(label: string): CodedError {
  const message = `A shared view of '${label}' faulted: ${CAUSES}. Call share() again for a new one`;
  return mmapError('FAULT', message);
}

const POLL_INTERVAL = 250;

let warnedOfClosed = false;

function warningOf(report: FaultReport | null): string {
  if (report === null)
    return 'A view was still in use when its mapping closed or shrank. That use met zeros';
  return report.ofSharedViews
    ? `A shared view of '${report.label}' faulted: ${CAUSES}. It may read zeros and lose writes`
    : `The mapping of '${report.label}' faulted: ${CAUSES}. Until refresh() is called, its views ` +
        'may read zeros and lose writes';
}

/** Emits one warning for each fault, in a mapping with views, that has had none. */
export function warnOfFaults(): void {
  for (const report of native.takeFaultReports()) {
    if (report === null && warnedOfClosed) continue;
    warnedOfClosed ||= report === null;
    process.emitWarning(warningOf(report), { code: 'ERR_MMAP_FAULT' });
  }
}

/** Makes sure that a fault in a bare view is warned of, even if no method is called after it. */
export function watchForFaults(): void {
  oncePerThread('fault watch', () => {
    // The watch does not keep the process alive, so a last fault could slip past it.
    process.on('beforeExit', warnOfFaults);
    // It lasts as long as the thread, and would keep its caller's async context for that long. Not
    // at once, since leaving the context can run pending ticks in the middle of the caller's code.
    setImmediate(() => native.callWithoutContext(awaitNextFault)).unref();
  });
}

// False where there is no epoch to wait on, or no thread to wait with.
function startWait(seen: number | undefined): boolean {
  if (seen === undefined) return false;
  try {
    const wait = native.createWait();
    native.startFaultWait(seen, wait, () => {
      native.stopWait(wait);
      awaitNextFault();
    });
    return true;
  } catch {
    return false;
  }
}

function awaitNextFault(): void {
  const seen = faultEpoch.at(0);
  warnOfFaults();
  if (!startWait(seen)) setTimeout(awaitNextFault, POLL_INTERVAL).unref();
  if (faultEpoch.at(0) !== seen) setImmediate(warnOfFaults).unref();
}
