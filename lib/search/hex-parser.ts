// Reads YARA's hex strings, and bytes as tools print them, in one pass.
import { coded } from '../base/errors';
import { DEEPEST_NESTING } from './regex/limits';

/** The most bytes that a signature spells out. Wildcards rule out skipping, so they cost time. */
export const LONGEST_SIGNATURE = 4096;

/** One element of a signature. */
export type Token =
  | { kind: 'byte'; value: number; mask: number; negated: boolean }
  | { kind: 'jump'; min: number; max: number }
  | { kind: 'alternatives'; options: Token[][] };

class Parser {
  private at = 0;
  private bytes = 0;

  constructor(private readonly text: string) {}

  signature(): Token[] {
    const isBraced = this.take('{');
    const tokens = this.sequence(0);
    if (isBraced) this.expect('}');
    this.skipSpace();
    if (this.at < this.text.length) throw this.unexpected();
    return tokens;
  }

  private describe(problem: string, position: number): string {
    const excerpt = JSON.stringify(this.text.slice(Math.max(position - 20, 0), position + 20));
    return `The signature has ${problem} at position ${position}, counted from 0, in ${excerpt}`;
  }

  private mistake(problem: string, position = this.at): Error {
    const message =
      `${this.describe(problem, position)}. Write each byte as two hex digits, with ? for any ` +
      "digit, and jumps and alternatives between bytes: '4D 5A ?? ?0 [2-8] ( 01 | ~00 02 )'";
    return coded(new TypeError(message), 'ERR_INVALID_ARG_VALUE');
  }

  private pastLimit(problem: string, position: number): Error {
    return coded(new RangeError(this.describe(problem, position)), 'ERR_OUT_OF_RANGE');
  }

  private unexpected(): Error {
    return this.mistake(
      this.at < this.text.length ? JSON.stringify(this.text[this.at]) : 'an early end',
    );
  }

  // What the sticky `expression` matches here, which is then passed over.
  private read(expression: RegExp): string | undefined {
    expression.lastIndex = this.at;
    const found = expression.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  private skipSpace(): void {
    while (this.read(/\s+|\/\/[^\n]*|\/\*[^]*?\*\//y) !== undefined);
  }

  private take(character: string): boolean {
    this.skipSpace();
    if (this.text[this.at] !== character) return false;
    this.at++;
    return true;
  }

  private expect(character: string): void {
    if (!this.take(character)) throw this.unexpected();
  }

  private sequence(depth: number): Token[] {
    const tokens: Token[] = [];
    const first = this.at;
    let position = first;
    for (this.skipSpace(); !'|)}'.includes(this.text[this.at] ?? '}'); this.skipSpace()) {
      position = this.at;
      if (this.take('[')) tokens.push(this.jump(position));
      else if (this.take('(')) tokens.push(this.alternatives(depth + 1, position));
      else tokens.push(this.byte());
      if (tokens[0].kind === 'jump') throw this.mistake('a jump with no byte before it', position);
    }
    if (tokens.length === 0) throw this.mistake('no bytes', first);
    if (tokens.at(-1)?.kind === 'jump')
      throw this.mistake('a jump with no byte after it', position);
    return tokens;
  }

  private alternatives(depth: number, position: number): Token {
    if (depth > DEEPEST_NESTING) {
      throw this.pastLimit(`alternatives more than ${DEEPEST_NESTING} deep`, position);
    }
    const options = [this.sequence(depth)];
    while (this.take('|')) options.push(this.sequence(depth));
    this.expect(')');
    return { kind: 'alternatives', options };
  }

  private number(): number | undefined {
    this.skipSpace();
    const digits = this.read(/\d+/y);
    return digits === undefined ? undefined : Math.min(Number(digits), Number.MAX_SAFE_INTEGER);
  }

  private jump(position: number): Token {
    const min = this.number();
    const isRange = this.take('-');
    if (min === undefined && !isRange) throw this.unexpected();
    const max = isRange ? this.number() : min;
    this.expect(']');
    const jump = { kind: 'jump', min: min ?? 0, max: max ?? Infinity } as const;
    if (jump.max < jump.min) throw this.mistake('a jump that ends before it starts', position);
    return jump;
  }

  private byte(): Token {
    const position = this.at;
    if (++this.bytes > LONGEST_SIGNATURE) {
      throw this.pastLimit(`more than ${LONGEST_SIGNATURE} bytes`, position);
    }
    const negated = this.take('~');
    const isPrefixed = this.read(/\\x|0x/iy) !== undefined;
    const digits = this.read(/[\da-f?]{2}/iy) ?? (isPrefixed ? undefined : this.loneWildcard());
    if (digits === undefined) {
      const isHalf = this.read(/[\da-f?]/iy) !== undefined;
      const isAlone = /[\s,[(|)}]/.test(this.text[this.at] ?? ' ');
      throw isHalf && isAlone ? this.mistake('half a byte', this.at - 1) : this.unexpected();
    }
    if (negated && digits === '??') throw this.mistake('a negation of every byte', position);
    this.take(',');
    const value = parseInt(digits.replaceAll('?', '0'), 16);
    const mask = (digits[0] === '?' ? 0 : 0xf0) | (digits[1] === '?' ? 0 : 0x0f);
    return { kind: 'byte', value, mask, negated };
  }

  // Disassemblers print one ? for a whole byte. Next to a digit it would be half of one.
  private loneWildcard(): string | undefined {
    return this.read(/(?<![\da-f?])\?(?=[\s,[(|)}]|$)/iy) && '??';
  }
}

/** The tokens of a signature. An error names the position of the mistake. */
export function parseSignature(text: string): Token[] {
  return new Parser(text).signature();
}
