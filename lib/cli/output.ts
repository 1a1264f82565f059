import { Progress } from './progress';

const BUFFERED = 64 * 1024;

/** Escapes whatever a terminal would take as a command. The result is still valid inside JSON. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

/** Thrown once nobody reads the output any more. */
export class OutputClosed extends Error {}

/** Standard output, buffered, and the progress bar that shares a terminal with it. */
export class Output {
  readonly progress = new Progress();
  private pending = '';

  constructor() {
    // Failures are met in `flush`. Without a listener they would also be thrown.
    process.stdout.on('error', () => {});
  }

  /** Adds a line. Returns true when it is time to `flush`. */
  add(line: string): boolean {
    this.pending += `${line}\n`;
    return this.pending.length >= BUFFERED;
  }

  /** Adds a line of JSON. Returns true when it is time to `flush`. */
  addJson(value: object): boolean {
    return this.add(printable(JSON.stringify(value)));
  }

  /** Writes what was added, and waits for a slow reader. */
  async flush(): Promise<void> {
    const text = this.pending;
    if (text === '') return;
    this.pending = '';
    if (process.stdout.isTTY) this.progress.clear();
    const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) => {
      process.stdout.write(text, resolve);
    });
    if (error) throw new OutputClosed(error.message, { cause: error });
  }

  /** Prints an error or a note. */
  complain(error: unknown): void {
    this.progress.clear();
    process.stderr.write(
      `mmapkit: ${printable((error instanceof Error ? error.message : String(error)).replace(/(?<=[.?])\n/g, ' '))}\n`,
    );
  }
}
