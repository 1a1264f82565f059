// Encoding labels and byte-order marks, for the library and the command alike.
import { Buffer } from 'node:buffer';
import { TextDecoder } from 'node:util';

/** The bytes at the start of a text that name its encoding. */
export interface ByteOrderMark {
  /** The standard name of the encoding that it stands for. */
  encoding: 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32';
  length: number;
}

/** Matches a character outside ASCII. */
export const NOT_ASCII = /[^\0-\x7f]/;

/** The most bytes in a character of any encoding. */
export const LONGEST_CHARACTER = 4;

/** How many bytes at the start of a text tell what it is. */
export const SAMPLE_BYTES = 1024;

// UTF-32's come first, since one of them begins as UTF-16's does.
const MARKS: [ByteOrderMark['encoding'], number[]][] = [
  ['utf-32', [0xff, 0xfe, 0, 0]],
  ['utf-32', [0, 0, 0xfe, 0xff]],
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];

/** A compressed format, and a command that prints what is in such a file. */
export interface Compression {
  name: string;
  tool: string;
}

// How each starts, in hex.
const COMPRESSIONS: [start: RegExp, name: string, tool: string][] = [
  [/^1f8b08/, 'gzip', 'gzip -dc'],
  [/^(28b52ffd|502a4d1804000000)/, 'zstd', 'zstd -dc'],
  [/^fd377a585a00/, 'xz', 'xz -dc'],
  [/^425a683.(314159265359|177245385090)/, 'bzip2', 'bzip2 -dc'],
  [/^(04224d18|02214c18)/, 'lz4', 'lz4 -dc'],
  [/^5d0000....(ff){8}/, 'lzma', 'xz -dc'],
  [/^4c5a495001/, 'lzip', 'lzip -dc'],
  [/^894c5a4f00/, 'lzop', 'lzop -dc'],
  [/^1f9d[89]/, 'Unix compress', 'gzip -dc'],
  [/^78(9c|da[^89ab])/, 'zlib', 'pigz -dc'],
  [/^ff060000734e61507059/, 'Snappy', 'snzip -dc'],
  [/^504b0304/, 'zip', 'unzip -p'],
  [/^377abcaf271c/, '7z', '7z x -so'],
  [/^526172211a07/, 'RAR', 'unrar p'],
];

/** The compressed format that a file starts as, if any. */
export function compressionOf(head: Buffer): Compression | undefined {
  const hex = head.toString('hex', 0, 16);
  const found = COMPRESSIONS.find(([start]) => start.test(hex));
  return found && { name: found[1], tool: found[2] };
}

/** The standard name for a `TextDecoder` label, or for Buffer's spelling of one. */
export function standardName(label: string): string | undefined {
  if (label === 'utf-8' || label === 'utf8') return 'utf-8';
  try {
    return new TextDecoder(label.replace(/^utf16/i, 'utf-16').replace(/^ucs2$/i, 'ucs-2')).encoding;
  } catch {
    return undefined;
  }
}

/** The mark that `text` starts with. If UTF-16 was `named`, a mark and a NUL are not UTF-32's. */
export function markOf(text: Uint8Array, named?: string): ByteOrderMark | undefined {
  const found = MARKS.find(
    ([encoding, bytes]) =>
      bytes.every((byte, at) => text[at] === byte) &&
      (encoding !== 'utf-32' || named !== 'utf-16le'),
  );
  return found && { encoding: found[0], length: found[1].length };
}

/** The kind of UTF-16 that `sample` seems to be. Without its mark, that is often valid UTF-8 too. */
export function unmarkedUtf16(sample: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  // It shows in zeros at every other byte.
  const zeros = [0, 0];
  const lineEnds = [0, 0];
  for (let at = sample.indexOf(0); at !== -1; at = sample.indexOf(0, at + 1)) {
    zeros[at % 2]++;
    if (sample[at ^ 1] === 0x0a || sample[at ^ 1] === 0x0d) lineEnds[at % 2]++;
  }
  // A line that ends as it does in UTF-8 is a text header, whatever follows it.
  const firstEnding = sample.indexOf(0x0a);
  if (firstEnding !== -1 && (sample[firstEnding ^ 1] ?? 0) !== 0) return undefined;
  const high = zeros[1] > zeros[0] ? 1 : 0;
  const oneSided = zeros[high] > 1 && zeros[high] > 4 * zeros[1 - high];
  if (!oneSided || (lineEnds[high] === 0 && zeros[high] < sample.length * 0.4)) return undefined;
  return high === 1 ? 'utf-16le' : 'utf-16be';
}

/** Whether a character of `encoding` takes several bytes, and a later one can look like ASCII. */
export function isLegacyMultiByte(encoding: string): boolean {
  return /^(shift_jis|euc-jp|iso-2022-jp|euc-kr|gbk|gb18030|big5)$/.test(encoding);
}

const codesByEncoding = new Map<string, Map<string, number[]>>();

// TextDecoder only decodes, so an encoding is undone by decoding every byte, or pair of bytes.
function codesOf(encoding: string): Map<string, number[]> {
  const codes = new Map<string, number[]>();
  const decoder = new TextDecoder(encoding);
  const add = (...bytes: number[]): void => {
    // Streaming avoids a shortcut in some Node releases that reads windows-1252 as Latin-1.
    const text = decoder.decode(Uint8Array.from(bytes), { stream: true }) + decoder.decode();
    if (text !== '\ufffd' && !codes.has(text)) codes.set(text, bytes);
  };
  for (let byte = 0; byte < 256; byte++) add(byte);
  for (let pair = 0x8130; isLegacyMultiByte(encoding) && pair < 0xffff; pair++)
    add(pair >> 8, pair & 0xff);
  return codes;
}

/** The bytes of `text` in the encoding with that standard name. Undefined if it has no form for them. */
export function encodeText(text: string, encoding: string): Buffer | undefined {
  if (encoding === 'utf-8') return Buffer.from(text);
  if (encoding === 'utf-16le') return Buffer.from(text, 'utf16le');
  if (encoding === 'utf-16be') return Buffer.from(text, 'utf16le').swap16();
  // These are the same in every other encoding, which saves making a table.
  if (/^[\0\t\n\r -~]*$/.test(text)) return Buffer.from(text, 'latin1');
  if (!codesByEncoding.has(encoding)) codesByEncoding.set(encoding, codesOf(encoding));
  const codes = [...text].map((character) => codesByEncoding.get(encoding)?.get(character));
  return codes.includes(undefined) ? undefined : Buffer.from(codes.flat() as number[]);
}
