/** Cuts a decoded block into lines, one at a time. */
export class Splitter {
  private text = '';
  /** Where the next line starts in `text`. */
  private at = 0;
  /** The next LF and CR at or after `at`, or the text's length; stale once behind `at`. */
  private lf = -1;
  private cr = -1;

  /** Lines end at `separator`, or else at LF, CRLF and a lone CR. */
  constructor(private readonly separator: string | undefined) {}

  /** Whether a line is left. */
  get ready(): boolean {
    return this.at < this.text.length;
  }

  /** Where the next line starts in the block. */
  get index(): number {
    return this.at;
  }

  /** Starts on another block. */
  load(text: string): void {
    this.text = text;
    this.at = 0;
    this.lf = this.cr = -1;
  }

  /** The next line, without its ending. */
  take(): string {
    const { text, at, separator } = this;
    if (separator !== undefined) {
      const stop = this.find(separator);
      this.at = stop + separator.length;
      return text.slice(at, stop);
    }
    if (this.lf < at) this.lf = this.find('\n');
    if (this.cr < at) this.cr = this.find('\r');
    const { lf, cr } = this;
    const stop = cr < lf ? cr : lf;
    this.at = cr + 1 === lf ? lf + 1 : stop + 1;
    return text.slice(at, stop);
  }

  private find(ending: string): number {
    const index = this.text.indexOf(ending, this.at);
    return index === -1 ? this.text.length : index;
  }
}
