// Runs one function on both builds, and lays out what it measured.

import { CHECKOUT } from '../../lib/checkout.js';
import { runInChild } from '../../lib/child.js';
import { formatTable } from '../../lib/format.js';
import { inPairs, pairCells } from '../../lib/pairs.js';

const SIDES = ['own', 'other'];

/** The function also gets `root`, the checkout whose build it is to use. */
export function onBothBuilds(moduleUrl, name, input, { other, pairs }) {
  const roots = { own: CHECKOUT, other };
  return inPairs(SIDES, pairs, (side) => runInChild(moduleUrl, name, { ...input, root: roots[side] }));
}

/** A row is `{ label, figure, format, isRate }`. A lead above 1 always favours this build. */
export const buildsTable = (pairs, rows) =>
  formatTable([
    ['Median', 'This build', 'The other', "This build's lead", 'Range of the pairs'],
    ...rows.map(({ label, figure, format, isRate }) => [
      label,
      ...pairCells(pairs, figure, format, { sides: SIDES, over: isRate ? 'own' : 'other' }),
    ]),
  ]);
