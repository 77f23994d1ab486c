// The one switch between `npm test` and `npm run test:long`. Both run the same checks, on fewer or more cases.

export const IS_LONG = process.env.RUNFOLD_TESTS === 'long';

/** A count, a size or a share: the first for `npm test`, and the second for `npm run test:long`. */
export function scaled(quick, long) {
  return IS_LONG ? long : quick;
}
