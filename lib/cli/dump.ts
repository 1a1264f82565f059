import type { Mapping } from '../index';
import type { Invocation } from './options';
import { type Output, printable } from './output';

const ROW = 16;

function formatRow(offset: number, digits: number, hex: string, text: string): string {
  const pairs = hex.padEnd(2 * ROW).replace(/../g, '$& ');
  const columns = `${pairs.slice(0, 1.5 * ROW)} ${pairs.slice(1.5 * ROW)}`;
  return `${offset.toString(16).padStart(digits, '0')}  ${columns} |${text.replace(/[^ -~]/g, '.')}|`;
}

/** Prints a hex view of one file's range. */
export async function dump(
  mapping: Mapping,
  file: string,
  invocation: Invocation,
  output: Output,
): Promise<boolean> {
  const { start, json, files } = invocation;
  if (start > mapping.length) {
    throw new Error(
      `--start ${start} lies past the end of '${file}', which has ${mapping.length} bytes`,
    );
  }
  const end = Math.min(invocation.end, mapping.length);
  const digits = Math.max(8, end.toString(16).length);
  if (files.length > 1 && !json) output.add(`${printable(file)}:`);
  for (let offset = start; offset < end; offset += ROW) {
    const rowEnd = Math.min(offset + ROW, end);
    const hex = mapping.toString('hex', offset, rowEnd);
    const full = json
      ? output.addJson({ file, offset, hex })
      : output.add(formatRow(offset, digits, hex, mapping.toString('latin1', offset, rowEnd)));
    if (!full) continue;
    await output.flush();
    if (!process.stdout.isTTY) output.progress.update(offset - start, end - start);
  }
  return true;
}
