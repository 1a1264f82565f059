// Builds an NFA from trees, by Thompson's construction, in time linear in its size.
//
// A node's edges are in the order that a backtracking engine would try them. JavaScript rejects an
// optional repetition that reads nothing, and backtracks into it. So such a repetition is entered
// through a copy of its first nodes, from which the only way out is to read a byte. That leaves no
// cycle of empty edges, and so no case in which the NFA and backtracking could differ.
import { ALWAYS } from './assertions';
import type { ByteSet } from './byte-set';
import { factored } from './factor';
import { checkTotalSize } from './limits';
import { inSequence, type Tree, type Trie } from './tree';

/** Reads a byte of a set, or nothing where a table of assertions.ts allows. */
interface Edge {
  to: number;
  label: ByteSet | number;
  /** Set for an empty edge that only runs in one direction follow. */
  oneWay?: EdgeKind.ForwardOnly | EdgeKind.BackwardOnly;
}

const enum EdgeKind {
  Byte,
  Empty,
  Final,
  ForwardOnly,
  BackwardOnly,
}

/**
 * Which match is found: the one that backtracking prefers, or one that ends as early as any. The
 * second never reads past its end, but may differ with how the text is split among threads.
 */
export type Winner = 'preferred' | 'earliest';

const WORDS_IN_EDGE = 4;
/** More optional repetitions than this get edges of their own for backward runs. */
const FEW_REPETITIONS = 8;

/** An NFA whose matches are the paths from node 0 to node `1 + pattern`. */
export class Nfa {
  private readonly nodes: Edge[][];
  private readonly entries: number[][] = [];
  private edges = 0;
  /** A repeated choice is built many times. */
  private readonly factoredParts = new Map<Tree, Tree[]>();

  constructor(readonly trees: readonly Tree[]) {
    this.nodes = Array.from({ length: 1 + trees.length }, () => []);
    trees.forEach((tree, pattern) => {
      // The addon looks for the two ends of a match only along empty edges.
      const last = this.node([{ to: 1 + pattern, label: ALWAYS }]);
      const entries = [last];
      for (const part of inSequence(tree).toReversed()) {
        entries.push(this.build(part, entries[entries.length - 1]));
      }
      this.entries.push(entries.reverse());
      this.link(0, [entries[0]]);
    });
  }

  /** The node at which a match of `trees[pattern]` begins the part of its sequence at `place`. */
  nodeAt(pattern: number, place: number): number {
    return this.entries[pattern][place];
  }

  /** The graph as the addon takes it, and the tables of its assertions. */
  encode(
    indexOf: (set: ByteSet) => number,
    winner: Winner,
  ): {
    nodes: number;
    edges: Uint8Array;
    tables: number[];
  } {
    const words = new Uint32Array(
      WORDS_IN_EDGE * this.nodes.reduce((sum, { length }) => sum + length, 0),
    );
    const tables = new Set<number>();
    const emptyKind = (to: number): EdgeKind =>
      winner === 'earliest' && to <= this.trees.length ? EdgeKind.Final : EdgeKind.Empty;
    let at = 0;
    this.nodes.forEach((edges, from) => {
      for (const { to, label, oneWay } of edges) {
        words[at++] = from;
        words[at++] = to;
        words[at++] = typeof label === 'number' ? (oneWay ?? emptyKind(to)) : EdgeKind.Byte;
        words[at++] = typeof label === 'number' ? label : indexOf(label);
        if (typeof label === 'number') tables.add(label);
      }
    });
    return { nodes: this.nodes.length, edges: new Uint8Array(words.buffer), tables: [...tables] };
  }

  private node(edges: Edge[] = []): number {
    this.edges += edges.length;
    // A tree's size leaves out the copies that empty repetitions need.
    checkTotalSize(this.edges);
    return this.nodes.push(edges) - 1;
  }

  private link(from: number, targets: number[]): number {
    for (const to of targets) this.nodes[from].push({ to, label: ALWAYS });
    this.edges += targets.length;
    return from;
  }

  // Returns the node from which a match of `tree` leads to `next`.
  private build(tree: Tree, next: number): number {
    switch (tree.kind) {
      case 'byte':
        return this.node([{ to: next, label: tree.set }]);
      case 'character':
        return this.buildTrie(tree.trie, next, new Map());
      case 'assertion':
        return this.node([{ to: next, label: tree.table }]);
      case 'sequence':
        return tree.parts.reduceRight((after, part) => this.build(part, after), next);
      case 'choice': {
        const parts = this.factoredParts.get(tree) ?? factored(tree.parts);
        this.factoredParts.set(tree, parts);
        const entries = parts.map((part) => this.build(part, next));
        return this.link(this.node(), entries);
      }
      case 'repeat':
        return this.buildRepeat(tree, next);
    }
  }

  private buildTrie(trie: Trie, next: number, built: Map<Trie, number>): number {
    if (trie.length === 0) return next;
    const node =
      built.get(trie) ??
      this.node(
        trie.map(({ set, rest }) => ({ to: this.buildTrie(rest, next, built), label: set })),
      );
    built.set(trie, node);
    return node;
  }

  private buildRepeat({ body, min, max, greedy }: Tree & { kind: 'repeat' }, next: number): number {
    const fork = (node: number, again: number): number =>
      this.link(node, greedy ? [again, next] : [next, again]);
    let [entry, required] = [next, min];
    if (max === Infinity) {
      entry = this.node();
      const again = this.buildNotEmpty(body, entry);
      fork(entry, again);
      // The loop's own body can be the last of the required ones, unless that may be empty.
      if (min > 0 && body.shortest > 0) [entry, required] = [again, min - 1];
    } else if (max - min > FEW_REPETITIONS && body.shortest > 0) {
      entry = this.buildGap(body, max - min, greedy, next);
    } else {
      for (let count = min; count < max; count++) {
        entry = fork(this.node(), this.buildNotEmpty(body, entry));
      }
    }
    for (let count = 0; count < required; count++) entry = this.build(body, entry);
    return entry;
  }

  // A run that may leave after any repetition has one thread, and one that may enter before any has
  // a thread for each. So runs in either direction get the edges by which they leave.
  private buildGap(body: Tree, most: number, greedy: boolean, next: number): number {
    const leave: Edge = { to: next, label: ALWAYS, oneWay: EdgeKind.ForwardOnly };
    const entrances: Edge[] = [{ to: next, label: ALWAYS, oneWay: EdgeKind.BackwardOnly }];
    let fork = next;
    for (let count = 0; count < most; count++) {
      const again = { to: this.build(body, fork), label: ALWAYS };
      fork = this.node(greedy ? [again, leave] : [leave, again]);
      entrances.push({ to: fork, label: ALWAYS, oneWay: EdgeKind.BackwardOnly });
    }
    entrances[most] = { to: fork, label: ALWAYS };
    return this.nodes.push(entrances) - 1;
  }

  private buildNotEmpty(tree: Tree, next: number): number {
    const entry = this.build(tree, next);
    if (tree.shortest > 0) return entry;
    const copies = new Map([[entry, this.node()]]);
    // The loop also visits the copies that are added while it runs.
    for (const [original, copy] of copies) {
      for (const edge of this.nodes[original]) {
        const { to, label } = edge;
        const isEmpty = typeof label === 'number';
        if (isEmpty && to === next) continue;
        if (isEmpty && !copies.has(to)) copies.set(to, this.node());
        this.nodes[copy].push({ ...edge, to: (isEmpty ? copies.get(to) : undefined) ?? to });
        if (edge.oneWay !== EdgeKind.BackwardOnly) this.edges++;
      }
    }
    return copies.get(entry) ?? entry;
  }
}
