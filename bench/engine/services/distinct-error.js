// How far the size of a `distinct` is from the truth, once overlapping shards have been merged.

import { join } from 'node:path';
import { Distinct, mergeStores, open } from '../../../dist/index.js';
import { withTempDir } from '../../lib/child.js';
import { formatCount, formatTable } from '../../lib/format.js';

const SHARDS = 4;
/** One member in this many is also in a second shard. */
const SHARED_EVERY = 5;
const EXACT_UP_TO = 512;
/** About six standard errors. */
const MAX_ERROR = 0.05;

export function expectAbout({ size }, members) {
  if (Math.abs(size - members) <= (members <= EXACT_UP_TO ? 0 : members * MAX_ERROR)) return;
  throw new Error(`Wrong result: a distinct of ${members} members has the size ${size}`);
}

function powersOfTen(largest) {
  const powers = [];
  for (let power = 10; power <= largest; power *= 10) powers.push(power);
  return powers;
}

/** Consecutive integers, as the ids of users often are. No two sets have a member in common. */
function* membersOf(shard, { first, members }) {
  for (let index = shard; index < members; index += SHARDS) yield first + index;
  for (let index = (shard + 1) % SHARDS; index < members; index += SHARDS * SHARED_EVERY) yield first + index;
}

async function writeShard(path, shard, sets) {
  const db = await open(path, { operator: 'distinct' });
  for (const set of sets) await db.delta(set.first, new Distinct(membersOf(shard, set)));
  await db.close();
}

async function measureIn(dir, { members: largest, trials }) {
  const counts = powersOfTen(largest);
  const sets = counts
    .flatMap((members) => Array(trials).fill(members))
    .map((members, index) => ({ members, first: index * largest }));
  const shards = Array.from({ length: SHARDS }, (_, shard) => join(dir, `shard-${shard}`));
  for (const [shard, path] of shards.entries()) await writeShard(path, shard, sets);
  await mergeStores(shards, join(dir, 'merged'), { as: 'delta' });

  const db = await open(join(dir, 'merged'), { readOnly: true });
  const sizes = new Map(counts.map((members) => [members, []]));
  for (const { first, members } of sets) {
    const merged = db.get(first);
    expectAbout(merged, members);
    sizes.get(members).push(merged.size);
  }
  await db.close();
  return counts.map((members) => ({ members, sizes: sizes.get(members) }));
}

const mean = (numbers) => numbers.reduce((sum, number) => sum + number, 0) / numbers.length;

function row({ members, sizes }) {
  const errors = sizes.map((size) => size / members - 1);
  const shares = [mean(errors), Math.sqrt(mean(errors.map((error) => error ** 2))), Math.max(...errors.map(Math.abs))];
  return [formatCount(members), ...shares.map((share) => `${(share * 100).toFixed(2)}%`)];
}

export const distinctError = {
  title: `The error of a distinct that is merged from ${SHARDS} shards`,
  measure: (sizes) => withTempDir((dir) => measureIn(dir, sizes)),
  report: (results) => formatTable([['Members', 'Mean error', 'Root mean square', 'Worst'], ...results.map(row)]),
};
