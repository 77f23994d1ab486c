// k-partitioning. Memory allows k open cursors, so pieces of depth k or less merge in one pass, however many they are.
// From a deeper set, groups must be merged first, and the aim is to move few bytes in doing so.
//
// Tags do not commute, which gives the age rule: a group never holds two pieces that share keys while it leaves out one
// of an age between them that shares those keys.
//
// The best partition is an open problem. Two are made here, and the cheaper is taken: a greedy one, which is usually
// the best or near it, and a balanced one, which bounds the worst case.

import type { KeyRange } from '../codec/range.js';

export interface Piece extends KeyRange {
  readonly bytes: number;
}

/**
 * The pieces to merge in one pass, newest first. Pieces are numbered in the order given, run after run, and the result
 * of each group takes the next number.
 */
export type Group = readonly number[];

/** A piece whose bounds are ranks among all bounds, which are quicker to compare. */
interface Node {
  readonly id: number;
  readonly low: number;
  readonly high: number;
  readonly bytes: number;
}

/** Groups to merge, in order, for runs given newest first. Each has depth `k` or less, and the last takes all that is left. */
export function partition(runs: readonly (readonly Piece[])[], k: number): Group[] {
  const bounds = [...new Set(runs.flat().flatMap(({ low, high }) => [low, high]))].sort();
  const ranks = new Map(bounds.map((bound, rank) => [bound, rank]));
  let id = 0;
  const nodes = runs.map((run) =>
    run.map(({ low, high, bytes }) => ({ id: id++, low: ranks.get(low) ?? 0, high: ranks.get(high) ?? 0, bytes })),
  );
  const safe = balanced(nodes, k, new Plan(id));
  const cheap = safe.groups.length === 1 ? undefined : greedy(nodes.flat(), k, new Plan(id));
  return (cheap !== undefined && cheap.bytes <= safe.bytes ? cheap : safe).groups;
}

class Plan {
  readonly groups: Group[] = [];
  bytes = 0;

  constructor(private readonly firstId: number) {}

  merge(nodes: readonly Node[]): Node {
    const bytes = bytesOf(nodes);
    this.bytes += bytes;
    return {
      id: this.firstId + this.groups.push(nodes.map((node) => node.id)) - 1,
      low: nodes.reduce((low, node) => Math.min(low, node.low), Infinity),
      high: nodes.reduce((high, node) => Math.max(high, node.high), 0),
      bytes,
    };
  }
}

/** Merges k neighbouring runs at a time, round after round, but leaves alone the pieces that overlap nothing. */
function balanced(runs: readonly Node[][], k: number, plan: Plan): Plan {
  while (deepest(runs.flat()).depth > k) {
    const merged: Node[][] = [];
    for (let first = 0; first < runs.length; first += k) {
      const clusters = clustersOf(runs.slice(first, first + k).flat());
      merged.push(clusters.map((cluster) => (cluster.length === 1 ? cluster[0] : plan.merge(cluster))));
    }
    runs = merged;
  }
  plan.merge(runs.flat());
  return plan;
}

/** Again and again, merges the lightest neighbours over the deepest key. It gives up if the age rule leaves no move. */
function greedy(nodes: readonly Node[], k: number, plan: Plan): Plan | undefined {
  for (let { at, depth } = deepest(nodes); depth > k; { at, depth } = deepest(nodes)) {
    // As in a k-ary Huffman code, the first merge is the small one, so that all the others are full.
    let size = ((depth - k - 1) % (k - 1)) + 2;
    let split: Split | undefined;
    for (; split === undefined && size >= 2; size--) split = lightestOver(nodes, at, size, k);
    if (split === undefined) return undefined;
    nodes = [...split.newer, plan.merge(split.group), ...split.older];
  }
  plan.merge(nodes);
  return plan;
}

/** A group that keeps the age rule, and the other nodes on either side of it in age. */
interface Split {
  readonly newer: Node[];
  readonly group: Node[];
  readonly older: Node[];
}

function lightestOver(nodes: readonly Node[], at: number, size: number, k: number): Split | undefined {
  const stack = nodes.filter((node) => node.low <= at && at < node.high);
  const windows = stack
    .slice(size - 1)
    .map((_, first) => stack.slice(first, first + size))
    .map((members) => ({ members, bytes: bytesOf(members) }))
    .sort((a, b) => a.bytes - b.bytes);
  let best: Split | undefined;
  for (const { members, bytes } of windows) {
    // The age rule only adds to a window, so no later one can be lighter.
    if (best !== undefined && bytes >= bytesOf(best.group)) break;
    const split = splitAround(nodes, members);
    if (deepest(split.group).depth <= k && (best === undefined || bytesOf(split.group) < bytesOf(best.group)))
      best = split;
  }
  return best;
}

/** Adds to `members` each node that lies, through a chain of overlaps, both under one of them and over one. */
function splitAround(nodes: readonly Node[], members: readonly Node[]): Split {
  const first = nodes.indexOf(members[0]);
  const end = nodes.indexOf(members[members.length - 1]) + 1;
  const between = nodes.slice(first, end);
  const under = reachedFrom(members, between);
  const over = reachedFrom(members, between.toReversed());
  return {
    newer: [...nodes.slice(0, first), ...between.filter((node) => !under.has(node))],
    group: between.filter((node) => under.has(node) && over.has(node)),
    older: [...between.filter((node) => under.has(node) && !over.has(node)), ...nodes.slice(end)],
  };
}

function reachedFrom(members: readonly Node[], inOrder: readonly Node[]): Set<Node> {
  const reached: Node[] = [];
  for (const node of inOrder) {
    if (members.includes(node) || reached.some((other) => other.low < node.high && node.low < other.high))
      reached.push(node);
  }
  return new Set(reached);
}

/** The sets of nodes that overlaps connect, each in the order given. */
function clustersOf(nodes: readonly Node[]): Node[][] {
  const clusters: number[][] = [];
  let reach = 0;
  for (const index of [...nodes.keys()].sort((a, b) => nodes[a].low - nodes[b].low)) {
    if (nodes[index].low >= reach) clusters.push([]);
    clusters[clusters.length - 1].push(index);
    reach = Math.max(reach, nodes[index].high);
  }
  return clusters.map((cluster) => cluster.sort((a, b) => a - b).map((index) => nodes[index]));
}

function deepest(nodes: readonly Node[]): { at: number; depth: number } {
  const changes = new Int32Array(nodes.reduce((high, node) => Math.max(high, node.high), 0) + 1);
  for (const { low, high } of nodes) {
    changes[low]++;
    changes[high]--;
  }
  let best = { at: 0, depth: 0 };
  for (let at = 0, depth = 0; at < changes.length; at++) {
    depth += changes[at];
    if (depth > best.depth) best = { at, depth };
  }
  return best;
}

function bytesOf(nodes: readonly Node[]): number {
  return nodes.reduce((sum, node) => sum + node.bytes, 0);
}
