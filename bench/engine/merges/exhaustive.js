// The rules and the cost of merge plans, written apart from the engine's, and a search through every plan.
// A piece is `{ low, high, bytes }`, with `high` excluded. A group is a bit mask of pieces, which are given newest first.

export class PlanSpace {
  #pieces;
  /** For each key at which a piece begins, the pieces over it. No other key has more over it. */
  #stacks;
  #cheapest = new Map();

  constructor(pieces, k) {
    this.#pieces = pieces;
    this.k = k;
    this.singles = pieces.map((_, index) => 1 << index);
    this.all = (1 << pieces.length) - 1;
    this.#stacks = pieces.map(({ low: key }) =>
      pieces.reduce((stack, { low, high }, index) => (low <= key && key < high ? stack | (1 << index) : stack), 0),
    );
  }

  bytesOf(group) {
    return this.#pieces.reduce((sum, { bytes }, index) => (group & (1 << index) ? sum + bytes : sum), 0);
  }

  depthOf(groups) {
    return Math.max(...this.#stacks.map((stack) => groups.filter((group) => group & stack).length));
  }

  /** Over each key, nothing between the group's newest piece and its oldest may be left out. */
  keepsAgeRule(group) {
    return this.#stacks.every((stack) => {
      const held = stack & group;
      const span = 2 ** (32 - Math.clz32(held)) - (held & -held);
      return held === 0 || (stack & span) === held;
    });
  }

  /** The fewest bytes that any plan writes to make one piece of a group. */
  cheapest(group = this.all) {
    if ((group & (group - 1)) === 0) return 0;
    if (!this.#cheapest.has(group)) {
      const bytes = this.keepsAgeRule(group) ? this.bytesOf(group) + this.#cheapestInputs(group, []) : Infinity;
      this.#cheapest.set(group, bytes);
    }
    return this.#cheapest.get(group);
  }

  /** Tries every way to split `rest` into more inputs of a pass that has `inputs` already. */
  #cheapestInputs(rest, inputs) {
    if (this.depthOf(inputs) > this.k) return Infinity;
    if (rest === 0) return 0;
    let best = Infinity;
    for (let input = rest; input > 0; input = (input - 1) & rest) {
      // Taking the newest piece first visits each split once. A group cannot be its own only input.
      if (!(input & rest & -rest) || (input === rest && inputs.length === 0)) continue;
      const bytes = this.cheapest(input);
      if (bytes < best) best = Math.min(best, bytes + this.#cheapestInputs(rest & ~input, [...inputs, input]));
    }
    return best;
  }
}
