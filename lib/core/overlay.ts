// On overlayfs, as in Docker, the first write to a file of the image copies it to the upper layer.
// A descriptor that was opened for reading then reports the copy's size, but maps the old pages.
import { closeSync, constants, fstatSync, type Stats } from 'node:fs';
import { Access } from '../base/addon/mappings';
import { explained, systemError } from '../base/errors';
import { openWithoutBlocking } from '../base/files';
import { native } from '../base/native';
import { callEach, type Core, perCore } from './core';

interface Watch {
  /** No copy can come any more. */
  settled: boolean;
  /** The file as it was just before it was last opened. */
  seen?: Stats;
}

const watchOf = perCore(({ origin, native: mapping }): Watch => {
  const mayMove = origin.kind === 'file' && origin.access !== Access.Write;
  return { settled: !mayMove || !native.isOnOverlay(mapping) };
});

function remapFrom(core: Core, path: string, file: Stats): void {
  const descriptor = openWithoutBlocking(path, constants.O_RDONLY);
  try {
    const { dev, ino } = fstatSync(descriptor);
    if (dev !== file.dev || ino !== file.ino) {
      throw systemError('ENOENT', 'another file has taken its place', 'open', path);
    }
    native.remap(core.native, descriptor);
  } finally {
    closeSync(descriptor);
  }
  callEach(core.onMoved);
}

/** Makes the mapping show the file's upper copy, if it may have got one since the last call. */
export function followCopyUp(core: Core): void {
  const watch = watchOf(core);
  if (watch.settled) return;
  const descriptor = native.descriptor(core.native);
  const [before, file] = [watch.seen, fstatSync(descriptor)];
  if (before?.ctimeMs === file.ctimeMs && before.size === file.size) return;
  let failure: unknown;
  for (const path of [`/proc/self/fd/${descriptor}`, core.origin.location ?? []].flat()) {
    try {
      remapFrom(core, path, file);
      watch.seen = file;
      // Other changes can be made to the metadata alone, which leaves the pages below.
      watch.settled = before !== undefined && before.size !== file.size;
      return;
    } catch (error) {
      failure = error;
    }
  }
  // With no way to open it again, only new bytes are sure to be missing.
  if (core.length === 0 || file.size - core.origin.offset <= core.length) return;
  if (core.length === core.maxLength) return;
  throw explained(failure, 'On overlayfs a file that grew must be opened again. Map it anew');
}
