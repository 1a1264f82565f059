// Patterns that the user compiles, and how a call gets from any pattern to its snapshot.
import { TextDecoder } from 'node:util';
import { flag, optionsOf } from '../base/arguments';
import { dispose } from '../base/dispose';
import { invalidType, invalidValue, mmapError } from '../base/errors';
import { Signature } from './hex';
import { Case } from './matchers';
import { checkMembers, membersOf, type Pattern } from './members';
import { cachedSnapshot } from './pattern-cache';
import { treesOf } from './regex/tree';
import { Snapshot } from './snapshot';
import { treeOfBytes } from './tree-of-bytes';

/** The options of `compile`, which are the defaults of the calls that are given its result. */
export interface CompileOptions {
  /** One of Buffer's encodings, or for lines any `TextDecoder` label. */
  encoding?: string | undefined;
  /** ASCII letters match in either case, and a RegExp gains the `i` flag. */
  ignoreCase?: boolean | undefined;
}

/** @internal What calls take from a compiled pattern besides its snapshot. */
export interface Defaults extends CompileOptions {
  /** Whether it was compiled from a byte value alone. */
  isByte: boolean;
}

const NO_DEFAULTS: Defaults = { encoding: undefined, ignoreCase: undefined, isByte: false };

/** @internal The options that a call takes from its pattern, unless it is given its own. */
export let defaultsOf: (pattern: unknown) => Defaults;

/** @internal The snapshot of any pattern, which lasts as `cachedSnapshot` says. */
export let snapshotOf: (pattern: unknown, encoding: BufferEncoding) => Snapshot;

/** A pattern that stays compiled for as long as it is open. Made by `compile`. */
export class CompiledPattern {
  #snapshot: Snapshot | undefined;
  readonly #defaults: Defaults;

  /** @internal */
  constructor(snapshot: Snapshot, defaults: Defaults) {
    this.#snapshot = snapshot;
    this.#defaults = defaults;
  }

  /** Frees it now, rather than when it is collected. Scans that have begun go on to their end. */
  close(): void {
    this.#snapshot?.letGo();
    this.#snapshot = undefined;
  }

  /** Calls `close`. */
  [dispose](): void {
    this.close();
  }

  static {
    const isCompiled = (pattern: unknown): pattern is CompiledPattern =>
      typeof pattern === 'object' && pattern !== null && #defaults in pattern;
    defaultsOf = (pattern) => (isCompiled(pattern) ? pattern.#defaults : NO_DEFAULTS);
    snapshotOf = (pattern, encoding) => {
      if (!isCompiled(pattern)) return cachedSnapshot(pattern, encoding);
      if (pattern.#snapshot !== undefined) return pattern.#snapshot;
      throw mmapError('CLOSED', 'The compiled pattern is closed. Compile it again');
    };
  }
}

/** @internal The case that a call's option `ignoreCase` asks for, or else its pattern's. */
export function caseOf(ignoreCase: unknown, pattern: unknown): Case {
  const given = ignoreCase === undefined ? defaultsOf(pattern).ignoreCase : ignoreCase;
  return flag(given, 'ignoreCase') ? Case.Ignored : Case.Exact;
}

function checkEncoding(encoding: unknown): void {
  if (encoding === undefined) return;
  if (typeof encoding !== 'string') throw invalidType('encoding', 'a string', encoding);
  try {
    if (!Buffer.isEncoding(encoding)) new TextDecoder(encoding.replace(/^utf16/i, 'utf-16'));
  } catch {
    throw invalidValue('encoding', "must be one of Buffer's, or a TextDecoder label", encoding);
  }
}

/**
 * Takes a snapshot of a pattern, which is compiled once for each kind of use. Every method that
 * takes a pattern takes the result, on any mapping.
 */
export function compile(
  pattern: Pattern | CompiledPattern,
  options?: CompileOptions,
): CompiledPattern {
  const inherited = defaultsOf(pattern);
  const { encoding = inherited.encoding, ignoreCase = inherited.ignoreCase } = optionsOf(options);
  checkEncoding(encoding);
  const isByte = inherited.isByte || typeof pattern === 'number';
  const defaults = { encoding, ignoreCase: flag(ignoreCase, 'ignoreCase'), isByte };
  const ofBytes = encoding !== undefined && Buffer.isEncoding(encoding) ? encoding : 'utf8';
  if (inherited !== NO_DEFAULTS) {
    return new CompiledPattern(snapshotOf(pattern, ofBytes).hold(), defaults);
  }
  const snapshot = new Snapshot(membersOf(pattern), ofBytes);
  // No use can take signatures that are too large. Some take any RegExp.
  const signatures = snapshot.members.filter((member) => member instanceof Signature);
  const withJumps = checkMembers(signatures, ofBytes, Case.Exact).flatMap((member) =>
    member.kind === 'signature' ? member : [],
  );
  treesOf(withJumps, treeOfBytes);
  return new CompiledPattern(snapshot, defaults);
}
