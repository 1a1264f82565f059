import { writeSync } from 'node:fs';
import { mapAnonymous, type Mapping } from '../index';
import { unicodeEscape } from '../search/regex/parse';
import { Progress } from './progress';
import { isTerminal } from './terminal';

const BUFFERED = 64 * 1024;
const MOST_ROOM = 1024;
/** Text is joined up to this length before it is encoded, which has a cost for each call. */
const TEXT_AT_ONCE = 8 * 1024;
const GREP_COLOURS = { match: '01;31', name: '35', number: '32', separator: '36' };

type ColouredPart = keyof typeof GREP_COLOURS;

/** Escapes whatever a terminal would take as a command. The result is still valid inside JSON. */
export function printable(text: string): string {
  return text.replace(/[^ -~\xa0-\u2029\u202f-\u2065\u206a-\uffff]/g, (character) =>
    unicodeEscape(character.charCodeAt(0)),
  );
}

/** What to call a file in text. */
export function nameToShow(file: string): string {
  return file === '-' ? '(standard input)' : file;
}

/** Thrown once nobody reads the output any more. */
export class OutputClosed extends Error {}

/** Nobody notifies it, so to wait on it is to sleep. */
let idle: Mapping | undefined;

// Blocks while the reader is slow, also if the descriptor was left in a mode that does not.
function writeOut(bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(1, bytes, done);
    } catch (cause) {
      const { code, message } = cause as NodeJS.ErrnoException;
      if (code !== 'EAGAIN') throw new OutputClosed(message, { cause });
      (idle ??= mapAnonymous(4)).wait(0, 0, { timeout: 1 });
    }
  }
}

/** Standard output, buffered, and the progress bar that shares a terminal with it. */
export class StandardOutput {
  readonly progress = new Progress();
  readonly isTerminal = isTerminal(1);
  hasColour = this.isTerminal && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  /** What is waiting to be written is its first `used` bytes. After `makeRoom`, 1 KiB more fits. */
  readonly buffer = Buffer.allocUnsafeSlow(BUFFERED + MOST_ROOM);
  used = 0;
  /** Text that is waiting too, and comes after those. */
  private text = '';
  private hasGrepColours = false;

  /** Follows `--color`. Without it, only matches are coloured. */
  useColours(when: string | undefined): void {
    if (when === 'always' || when === 'never') this.hasColour = when === 'always';
    this.hasGrepColours = this.hasColour && when !== undefined;
  }

  /** Writes out what is waiting, if that is much. */
  makeRoom(): void {
    if (this.text !== '') this.encode();
    if (this.used > BUFFERED) this.flush();
  }

  /** Adds text or bytes. */
  write(data: string | Uint8Array): void {
    if (typeof data === 'string') {
      if ((this.text += data).length > TEXT_AT_ONCE) this.encode();
      return;
    }
    this.makeRoom();
    if (this.used + data.length > this.buffer.length) this.flush();
    if (data.length > this.buffer.length) return this.send(data);
    this.buffer.set(data, this.used);
    this.used += data.length;
  }

  /** Adds each of `parts`. */
  writeAll(...parts: (string | Uint8Array)[]): void {
    for (const part of parts) this.write(part);
  }

  /** Adds a line. */
  line(text: string): void {
    this.write(`${text}\n`);
  }

  /** Adds a line that is a whole number, without making a string of it. */
  numberLine(number: number): void {
    if (number >= 2 ** 31) return this.line(`${number}`);
    this.makeRoom();
    const { buffer } = this;
    let digits = 1;
    for (let power = 10; power <= number; power *= 10) digits++;
    for (let at = this.used + digits - 1, rest = number | 0; at >= this.used; at--) {
      const tens = (rest / 10) | 0;
      buffer[at] = 0x30 + rest - 10 * tens;
      rest = tens;
    }
    buffer[this.used + digits] = 0x0a;
    this.used += digits + 1;
  }

  /** Adds a line of JSON. */
  json(value: object): void {
    this.line(printable(JSON.stringify(value)));
  }

  /** The codes that switch the colour of a part of the output on and off. */
  colourOf(part: ColouredPart): [on: string, off: string] {
    if (this.hasGrepColours) return [`\x1b[${GREP_COLOURS[part]}m\x1b[K`, '\x1b[m\x1b[K'];
    return this.hasColour && part === 'match' ? ['\x1b[1;31m', '\x1b[0m'] : ['', ''];
  }

  /** `text` in the colour of that part, where there is colour. */
  paint(part: ColouredPart, text: string): string {
    return this.hasColour && text !== '' ? this.colourOf(part).join(text) : text;
  }

  /** Writes out what is waiting, and waits for a slow reader. */
  flush(): void {
    if (this.text !== '') this.encode();
    const waiting = this.buffer.subarray(0, this.used);
    this.used = 0;
    if (waiting.length > 0) this.send(waiting);
  }

  /** Prints an error or a note, after the results that came before it. */
  complain(error: unknown): void {
    if (!(error instanceof OutputClosed)) this.flush();
    this.progress.clear();
    const message = error instanceof Error ? error.message : String(error);
    process.stderr.write(`mmapkit: ${printable(message.replace(/(?<=[.?])\n/g, ' '))}\n`);
  }

  private encode(): void {
    const { text } = this;
    this.text = '';
    if (this.used + 3 * text.length > this.buffer.length) this.flush();
    if (3 * text.length > this.buffer.length) this.send(Buffer.from(text));
    else this.used += this.buffer.write(text, this.used);
  }

  private send(bytes: Uint8Array): void {
    if (!this.isTerminal) return writeOut(bytes);
    this.progress.clear();
    // Through the stream, which alone turns UTF-8 into what a Windows console takes.
    process.stdout.write(Buffer.from(bytes));
  }
}
