// Runs scenarios with crashes and failing calls, and holds what is left against the promises.

import { deepStrictEqual, ok } from 'node:assert';
import { openOn } from '../../dist/engine/db/open.js';
import { Random } from '../support/random.js';
import { differenceOf, expectRows } from '../support/readings.js';
import { Callbacks } from './callbacks.js';
import { stateOf, WrongRows } from './history.js';
import { SimulatedHost } from './host.js';
import { SCENARIOS } from './scenarios.js';
import { LAST_KEY } from './setups.js';
import { rowsOn, STORE, Trial } from './trial.js';

const STUCK_MS = 20_000;
const MARKER = [LAST_KEY, 'written after the crash'];

/** After a power cut, a store lacks a write that was promised, or cannot be opened or read. */
export class Loss extends Error {}

/** The ways in which each kind of call can go wrong. */
const FAULTS = {
  create: ['ENOSPC', 'EIO', 'EPERM'],
  write: ['ENOSPC', 'EIO', 'short', 'short, then ENOSPC'],
  sync: ['EIO', 'ENOSPC'],
  rename: ['ENOSPC', 'EIO', 'EPERM'],
  remove: ['EIO', 'EPERM'],
  read: ['EIO', 'short'],
};

/** Crashes a scenario at each of its steps, or that share of them, by a kill and by a power cut. Returns how often. */
export function crashAtEveryStep(scenario, seed, share = 1) {
  return run(scenario, seed, (trial) => trial.watch(share));
}

/** Runs a scenario once for each call that it makes, with that call failing. `share` thins the calls out. */
export async function failAtEveryStep(scenario, seed, share = 1) {
  const random = new Random(seed);
  const totals = { failures: 0, crashes: 0 };
  for (let step = 0, isReached = true; isReached; step++) {
    if (!random.chance(share)) continue;
    isReached = false;
    totals.crashes += await run(scenario, seed, (trial) => {
      let calls = 0;
      let next;
      trial.host.onCall = (kind) => {
        const fault = calls++ === step ? random.pick(FAULTS[kind] ?? ['EIO']) : kind === 'write' ? next : undefined;
        if (fault === undefined) return undefined;
        isReached = trial.isFaulty = true;
        trial.fault ??= `call ${step}, ${kind}, gave ${fault}`;
        trial.watch(0.03);
        next = fault === 'short, then ENOSPC' ? 'ENOSPC' : undefined;
        return next === undefined ? fault : 'short';
      };
    });
    if (isReached) totals.failures++;
  }
  return totals;
}

/** Lets calls fail at random, and the disk fill up for a while now and then. Each call is added to `calls`. */
export function failAtRandom(scenario, seed, calls = []) {
  return run(scenario, seed, (trial) => {
    const random = new Random(seed);
    let fullFor = 0;
    trial.isFaulty = true;
    trial.watch(0.1);
    trial.host.onCall = (kind, path) => {
      calls.push([kind, path]);
      if (random.chance(0.002)) fullFor = random.between(1, 30);
      if (fullFor > 0 && (kind === 'write' || kind === 'create')) return fullFor-- % 5 === 0 ? 'short' : 'ENOSPC';
      return random.chance(0.004) ? random.pick(FAULTS[kind] ?? ['EIO']).split(',')[0] : undefined;
    };
  });
}

async function run(scenario, seed, begin) {
  const callbacks = new Callbacks(seed);
  const trial = new Trial(seed, callbacks);
  const clock = trial.clock.install();
  try {
    await callbacks.start(() => trial.expectRefusal());
    await unlessStuck(SCENARIOS[scenario](trial, () => begin(trial)));
    await trial.stopReader();
    trial.checkErrors();
    deepStrictEqual(
      [...trial.host.descriptors.values()].map(({ path }) => path),
      [],
      'files were left open',
    );
    deepStrictEqual(await trial.host.laterCalls(), [], 'work went on after close');
    const last = { disk: trial.host.root, ...trial.history.moment(), outputs: trial.outputs, now: clock.now };
    const crashes = [...trial.crashes, last];
    const { setup } = trial;
    let count = 0;
    for (const crash of crashes) count += await checkCrash({ ...crash, setup, clock }, trial.random, false);
    callbacks.check();
    return count;
  } catch (cause) {
    throw new Error(`${scenario}, seed ${seed}${trial.fault ? `, ${trial.fault}` : ''}: ${cause.message}`, { cause });
  } finally {
    // The failure that led here is the one to report.
    await trial.stopReader().catch(() => {});
    await callbacks.stop().finally(() => clock.remove());
  }
}

/** Simulated time passes at once, so work that takes this long in real time is waiting for nothing. */
function unlessStuck(work) {
  let timer;
  const stuck = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error('a call never settled')), STUCK_MS);
  });
  return Promise.race([work, stuck]).finally(() => clearTimeout(timer));
}

/** Returns the number of crashes checked. */
async function checkCrash(crash, random, isSecond) {
  const { disk, resolved, synced, setup } = crash;
  const cut = setup.syncsFolders
    ? await afterPowerCut(checkDisk(disk.afterPowerCut(random), { ...crash, resolved: synced }, random, isSecond))
    : 0;
  return cut + (await checkDisk(disk.copy(), { ...crash, resolved }, random, isSecond));
}

/** Tells a loss from all else that can go wrong with a check. */
function afterPowerCut(check) {
  return check.catch((cause) => {
    const isLoss = cause.lacksWrites || cause.code === 'RUNFOLD_CORRUPTION' || cause.code === 'RUNFOLD_NOT_FOUND';
    throw isLoss ? new Loss(`After a power cut: ${cause.message}`, { cause }) : cause;
  });
}

async function checkDisk(disk, crash, random, isSecond) {
  const { history, resolved, made, outputs, setup, clock } = crash;
  const { options } = setup;
  const host = setup.hostOf(random, disk);
  for (const output of outputs.slice(-1)) {
    clock.now = output.now;
    await checkOutput(host, output, options, random.chance(0.5));
  }
  clock.now = crash.now;

  // Now and then the recovery crashes too.
  const seconds = [];
  host.onChange = () => (!isSecond && random.chance(0.01) ? seconds.push(disk.copy()) : undefined);
  const db = await openOn(host, STORE, options);
  host.onChange = () => {};
  // A disk that was full during the recovery has room again.
  disk.capacity = undefined;
  db.on('backgroundError', () => {});
  // At once, before background work drops what has expired.
  const { trees, intervals } = db.stats();
  const rows = stateOf(db);
  history.expectPrefix(rows, resolved, made);

  // What was recovered is now durable, and so is a write that follows it.
  let count = 1;
  if (setup.syncsFolders && random.chance(0.25)) {
    db.put(...MARKER);
    await db.sync();
    await afterPowerCut(checkMarked(new SimulatedHost(random, disk.afterPowerCut(random)), options, rows));
    count++;
  }
  await db.close();
  // A manifest that the scanner holds keeps its trees.
  ok(setup.onWindows || trees <= intervals, 'recovery kept trees that nothing uses');
  for (const second of seconds) count += await checkCrash({ ...crash, disk: second }, random, true);
  return count;
}

async function checkMarked(host, options, rows) {
  const found = await rowsOn(host, STORE, options);
  const difference = differenceOf(found, [...rows, MARKER]);
  if (difference !== undefined) throw new WrongRows(difference, found.at(-1)?.[1] !== MARKER[1]);
}

/** An output is whole or absent. If it is absent, making it again gives the right result. */
async function checkOutput(host, { path, rows, again, done }, options, makesAgain) {
  const found = await rowsOn(host, path, options).catch((error) => {
    if (done || error.code !== 'RUNFOLD_NOT_FOUND') throw error;
  });
  if (found !== undefined) expectRows(found, rows);
  else if (again !== undefined && makesAgain) {
    await again(path, host);
    expectRows(await rowsOn(host, path, options), rows);
  }
}
