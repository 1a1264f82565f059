const unshared = new Int32Array(1);
const keepsReadsInOrder = process.arch === 'x64';

/**
 * Keeps earlier plain reads before the next atomic one, which an atomic read alone does not do on
 * arm64. JavaScript has no fence, but an atomic store followed by an atomic load is one.
 */
export function finishReads(): void {
  if (!keepsReadsInOrder) Atomics.store(unshared, 0, 0);
}
