// Real processes, with real worker threads, killed at random moments on one store.

import { deepStrictEqual, equal, ok } from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { open, verify } from '../../dist/index.js';
import { Model } from '../support/model.js';
import { Random } from '../support/random.js';

const VICTIM = fileURLToPath(new URL('./victim.js', import.meta.url));
/** Every step adds one to it, so the store itself says how many steps it holds. */
const STEPS_KEY = 'steps';
const KEYS = 2000;

/** An atomic write, which is a pure function of its number. */
export function stepAt(seed, number) {
  const random = new Random(seed * 1_000_003 + number);
  const isIngest = random.chance(0.004);
  const changes = random.list(isIngest ? 1500 : random.below(40), () => {
    const method = isIngest
      ? 'delta'
      : random.weighted({ delta: 600, put: 100, insert: 100, delete: 50, deleteRange: 1 });
    const key = random.below(KEYS);
    return method === 'deleteRange' ? [method, { gte: key, lt: key + 100 }] : [method, key, random.between(1, 1000)];
  });
  return { isIngest, changes: [...changes, ['delta', STEPS_KEY, 1]] };
}

export function applyStep(target, { changes }) {
  for (const [method, ...args] of changes) target[method](...args);
  return target;
}

/**
 * Kills `count` writers in turn, and checks the store after each. Returns how many steps survived in all.
 * On a busy machine they may all die before they write, so it kills up to ten times as many to get more steps than that.
 */
export async function killWriters(path, seed, count) {
  const random = new Random(seed);
  const model = new Model();
  let steps = 0;
  await (await open(path)).close();
  for (let kill = 0; kill < count || (steps <= count && kill < 10 * count); kill++) {
    // A short life ends during recovery, which is left to the next victim because the check only reads.
    const resolved = await runAndKill(
      [path, seed, steps + 1],
      random.chance(0.3) ? random.below(40) : random.below(600),
    );
    const db = await open(path, { readOnly: true });
    const found = db.get(STEPS_KEY) ?? 0;
    ok(found >= Math.max(resolved, steps), `seed ${seed}: step ${resolved} had resolved, and only ${found} are there`);
    while (steps < found) applyStep(model, stepAt(seed, ++steps));
    deepStrictEqual([...db.range()], model.range(), `seed ${seed}: the rows are not those of the first ${found} steps`);
    await db.close();
  }
  deepStrictEqual(await verify(path), { ok: true, damage: [] });
  return steps;
}

async function runAndKill(args, lifeMs) {
  const victim = spawn(process.execPath, [VICTIM, ...args], { stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output))
    victim[name].on('data', (text) => Object.assign(output, { [name]: output[name] + text }));
  victim.stdout.once('data', () => setTimeout(() => victim.kill('SIGKILL'), lifeMs));
  const [, signal] = await once(victim, 'close');
  equal(output.stderr, '');
  equal(signal, 'SIGKILL');
  return Number(output.stdout.trimEnd().split('\n').at(-1));
}
