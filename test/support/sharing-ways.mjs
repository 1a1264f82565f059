import { fileURLToPath } from 'node:url';
import { mapAnonymous } from 'mmapkit';
import { windows } from './platform.mjs';

const PRELOAD = fileURLToPath(new URL('no-external-buffers.cjs', import.meta.url));

/** The `env` of a child in which external buffers are refused, as they are in its own children. */
export const REFUSING = {
  NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --require ${JSON.stringify(PRELOAD)}`,
};

// Only V8's own memory comes in a buffer that can grow.
function takesOutsideMemory() {
  const memory = mapAnonymous(1);
  try {
    return !memory.share().buffer.growable;
  } catch (error) {
    if (windows && error.code === 'ERR_MMAP_UNSUPPORTED') return false;
    throw error;
  } finally {
    memory.close();
  }
}

/** Whether this Node makes SharedArrayBuffers on outside memory. */
export const external = takesOutsideMemory();

/** The reason to skip a test of `share` here, or something falsy. */
export const needsShare = () => windows && !external && 'needs Node 22 on Windows';

/** The options of a child for each way in which `share` can work here, by name. */
export const WAYS = {
  ...((external || windows) && { 'on outside memory': {} }),
  ...(!windows && { "over V8's memory": external ? { env: REFUSING } : {} }),
};
