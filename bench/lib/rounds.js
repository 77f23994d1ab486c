// An experiment that is run several times, so that a slow spell of the machine does not decide its figures.

import { median } from './measure.js';

/** A size of every suite that repeats its experiments. */
export const ROUNDS = { full: 3, about: 'rounds of each race, of which the median counts' };

/** Results of one shape, as one in which each number is the median of those in its place. */
function medianOf(results) {
  const [first] = results;
  if (typeof first === 'number') return median(results);
  if (typeof first !== 'object' || first === null) return first;
  const at = (name) => medianOf(results.map((result) => result[name]));
  if (Array.isArray(first)) return first.map((_, index) => at(index));
  return Object.fromEntries(Object.keys(first).map((name) => [name, at(name)]));
}

/** The sides of a comparison take turns, because each round runs them all. */
export function inRounds(experiment) {
  async function measure(sizes, paths) {
    const results = [];
    while (results.length < sizes.rounds) results.push(await experiment.measure(sizes, paths));
    return medianOf(results);
  }
  return { ...experiment, measure };
}
