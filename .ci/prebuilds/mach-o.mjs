// Reads and mends the macOS binaries. The layouts are those of Apple's mach-o/loader.h and cs_blobs.h.
import { createHash } from 'node:crypto';

const HEADER_SIZE = 32;
const SEGMENT = 0x19;
const SYMBOLS = 0x2;
const SIGNATURE = 0x1d;
const BUILD_VERSION = 0x32;
const DYLD_INFO = 0x80000022;
const LOADS_A_LIBRARY = [0xc, 0x80000018, 0x8000001f];

const textAt = (bytes, at) => bytes.toString('latin1', at, bytes.indexOf(0, at));
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function commandsOf(bytes, ...kinds) {
  let at = HEADER_SIZE;
  return times(bytes.readUInt32LE(16), () =>
    bytes.subarray(at, (at += bytes.readUInt32LE(at + 4))),
  ).filter((command) => kinds.includes(command.readUInt32LE(0)));
}

// The part of the file whose offset and size a command holds at `field`.
function partAt(bytes, command, field) {
  const start = command.readUInt32LE(field);
  return bytes.subarray(start, start + command.readUInt32LE(field + 4));
}

const weakBindsOf = (bytes) => partAt(bytes, commandsOf(bytes, DYLD_INFO)[0], 24);

function externalSymbols(bytes) {
  const [table] = commandsOf(bytes, SYMBOLS);
  const [start, count, names] = [8, 12, 16].map((field) => table.readUInt32LE(field));
  return times(count, (index) => start + 16 * index)
    .filter((at) => (bytes[at + 4] & 0x11) === 0x01)
    .map((at) => ({
      name: textAt(bytes, names + bytes.readUInt32LE(at)).replace(/^_/, ''),
      defined: (bytes[at + 4] & 0x0e) !== 0,
      // The library's number, counted from 1. Any other symbol is looked up in the whole process.
      library: bytes[at + 7],
    }));
}

function paddingOf(bytes) {
  const sectionOffsets = commandsOf(bytes, SEGMENT).flatMap((segment) =>
    times(segment.readUInt32LE(64), (index) => segment.readUInt32LE(72 + 80 * index + 48)),
  );
  return Math.min(...sectionOffsets.filter(Boolean)) - HEADER_SIZE - bytes.readUInt32LE(20);
}

// Each page that the signature covers, with the hash that it holds. Undefined if there is none.
function signedPages(bytes) {
  const [command] = commandsOf(bytes, SIGNATURE);
  if (command === undefined) return undefined;
  const blobs = partAt(bytes, command, 8);
  const directory = blobs.subarray(blobs.readUInt32BE(16));
  const [hashes, count, end] = [16, 28, 32].map((field) => directory.readUInt32BE(field));
  const pageSize = 2 ** directory[39];
  const signed = bytes.subarray(0, command.readUInt32LE(8));
  const isWhole = end === signed.length && count === Math.ceil(end / pageSize);
  if (directory.readUInt32BE(0) !== 0xfade0c02 || !isWhole) return [];
  return times(count, (index) => ({
    actual: createHash('sha256')
      .update(signed.subarray(index * pageSize, (index + 1) * pageSize))
      .digest(),
    stored: directory.subarray(hashes + 32 * index, hashes + 32 * (index + 1)),
  }));
}

/** What macOS looks at when it loads a 64-bit Mach-O file. */
export function readMachO(bytes) {
  const [build] = commandsOf(bytes, BUILD_VERSION);
  const libraries = commandsOf(bytes, ...LOADS_A_LIBRARY).map((command) =>
    textAt(command, command.readUInt32LE(8)),
  );
  const symbols = externalSymbols(bytes);
  const pages = signedPages(bytes);
  const isValid = pages?.length > 0 && pages.every(({ actual, stored }) => actual.equals(stored));
  return {
    arch: { 0x01000007: 'x64', 0x0100000c: 'arm64' }[bytes.readUInt32LE(4)],
    minimumSystem: build?.readUInt32LE(8) === 1 && `${build.readUInt16LE(14)}.${build[13]}`,
    signature: pages === undefined ? 'missing' : isValid ? 'valid' : 'invalid',
    padding: paddingOf(bytes),
    hasWeakBinds: weakBindsOf(bytes).some(Boolean),
    libraries,
    exports: symbols.filter(({ defined }) => defined).map(({ name }) => name),
    imports: symbols
      .filter(({ defined }) => !defined)
      .map(({ name, library }) => ({ name, library: libraries[library - 1] })),
  };
}

/**
 * zig asks macOS to look in other libraries even for private weak symbols, such as the type of
 * Napi::Error. Another addon's could then take its place in a `catch`. This erases those requests,
 * which leaves the pointers at our own, and brings the ad hoc signature up to date.
 */
export function eraseWeakBinds(bytes) {
  weakBindsOf(bytes).fill(0);
  for (const { actual, stored } of signedPages(bytes) ?? []) actual.copy(stored);
}
