// Which scenarios the simulator runs, with which seeds. A case is its scenario, the title of its setup, and its seed.

import { SCENARIOS } from '../../faults/scenarios.js';
import { FIRST_WINDOWS_SEED, SETUPS, setupOf } from '../../faults/setups.js';
import { seeds } from '../../support/random.js';
import { IS_LONG } from '../../support/scale.js';

export const NAMES = Object.keys(SCENARIOS);
export const LONG = ['writing without a pause', 'a random mix'];
/** The seed picks the setup. Each further round moves every scenario on to its next. */
const ROUNDS = seeds(Number(process.env.CRASH_SEEDS ?? 1));

export function casesOf(names, seedOf) {
  return ROUNDS.flatMap((round) =>
    names.map((name, index) => {
      const seed = seedOf(index) + (round - 1) * (SETUPS.length + 1);
      return [name, setupOf(seed).title, seed];
    }),
  );
}

/** Each of these scenarios under Windows' rules, with the setups from `first` on. */
export function onWindows(names, first) {
  return casesOf(names, (index) => FIRST_WINDOWS_SEED + first + index);
}

/** One scenario with every setup, or in a quick run with every third from `first` on. */
export function withSetups(name, first) {
  const cases = casesOf(
    SETUPS.map(() => name),
    (index) => index,
  );
  return cases.filter((_, index) => IS_LONG || index % 3 === first);
}
