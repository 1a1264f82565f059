import { invalidType } from '../base/errors';
import { LONGEST_SIGNATURE, parseSignature, type Token } from './hex-parser';
import type { Masked } from './matchers';

/** What a signature says. None of it may be changed. */
export interface SignatureParts {
  text: string;
  tokens: readonly Token[];
  /** The same as a literal with wildcards, if it is no more than that. */
  literal: Masked | undefined;
}

/** @internal */
export let partsOf: (signature: Signature) => SignatureParts;

function shortestOf(tokens: readonly Token[]): number {
  return tokens.reduce((sum, token) => {
    if (token.kind === 'alternatives') return sum + Math.min(...token.options.map(shortestOf));
    return sum + (token.kind === 'jump' ? token.min : 1);
  }, 0);
}

function literalOf(tokens: readonly Token[]): Masked | undefined {
  const length = shortestOf(tokens);
  if (length > LONGEST_SIGNATURE) return undefined;
  const [value, mask] = [new Uint8Array(length), new Uint8Array(length)];
  let at = 0;
  for (const token of tokens) {
    if (token.kind === 'jump' && token.min === token.max) {
      at += token.min;
    } else if (token.kind === 'byte' && !token.negated) {
      value[at] = token.value;
      mask[at++] = token.mask;
    } else {
      return undefined;
    }
  }
  return { value, mask };
}

/** Bytes to search for, with wildcards, jumps or alternatives. Made by `hex`. */
export class Signature {
  readonly #parts: SignatureParts;

  /** @internal */
  constructor(parts: SignatureParts) {
    this.#parts = parts;
  }

  /** How many bytes a match has; the fewest, if jumps or alternatives make that vary. */
  get length(): number {
    return shortestOf(this.#parts.tokens);
  }

  static {
    partsOf = (signature) => signature.#parts;
  }
}

/**
 * Reads one of YARA's hex strings, such as `'4D 5A ?? ?0 [4-25] ( 01 | ~00 02 )'`, or bytes as tools
 * print them: `'4D ? 5A'`, `'\\x4D\\x5A'` or `'0x4D, 0x5A'`.
 */
export function hex(text: string): Signature {
  if (typeof text !== 'string') throw invalidType('signature', 'a string', text);
  const tokens = parseSignature(text);
  return new Signature({ text, tokens, literal: literalOf(tokens) });
}
