// What a trial does. Each scenario sets the scene, calls `begin`, and then does the thing whose every step is to crash
// or fail. It leaves the store closed.

import { ok } from 'node:assert';

async function withRuns(trial) {
  await trial.open();
  trial.write(150);
  await trial.flush();
}

/** Runs a scenario's steps on a store that has some runs. */
function onRuns(steps) {
  return async (trial, begin) => {
    await withRuns(trial);
    begin();
    await steps(trial);
    await goOn(trial);
  };
}

/** Whatever went wrong, the store is usable again: by itself, or if it said it was broken, after reopening. */
async function goOn(trial) {
  await trial.check();
  await trial.host.pass(6000);
  if (trial.isBroken) await trial.reopen();
  trial.write(3);
  await trial.check();
  await trial.close();
}

const STEPS = {
  write: (trial) => trial.write(trial.random.between(1, 8)),
  burst: (trial) => trial.write(trial.random.pick([60, 400])),
  batch: (trial) => trial.batch(),
  deleteRange: (trial) => trial.deleteRange(),
  settle: (trial) => trial.settle(),
  wait: (trial) => trial.host.pass(trial.random.pick([1, 1, 700])),
  check: (trial) => trial.check(),
  sync: (trial) => trial.sync(),
  flush: (trial) => trial.flush(),
  optimize: (trial) => trial.optimize(),
  ingest: (trial) => trial.ingest(),
  checkpoint: (trial) => trial.checkpoint(),
  reopen: (trial) => trial.reopen(),
  kill: (trial) => trial.kill().then(() => trial.open()),
};
// biome-ignore format: a table
const WEIGHTS = {
  write: 30, burst: 2, batch: 12, deleteRange: 3, settle: 20, wait: 15, check: 3,
  sync: 8, flush: 2, optimize: 1, ingest: 2, checkpoint: 1, reopen: 1, kill: 1,
};

export const SCENARIOS = {
  async creation(trial, begin) {
    begin();
    await trial.open();
    trial.write(2);
    await trial.sync();
    await goOn(trial);
  },

  write: onRuns(async (trial) => {
    for (let round = 0; round < 8; round++) {
      trial.write(2);
      trial.batch();
      await (round % 2 === 1 ? trial.sync() : trial.settle());
    }
  }),

  flush: onRuns(async (trial) => {
    trial.write(30);
    await trial.flush();
  }),

  'writing without a pause': onRuns((trial) => {
    // With no turn for the background, only the writer can flush, and it does once three sealed memtables are waiting.
    const { flushes } = trial.db.stats();
    trial.writeUntil(() => trial.db.stats().flushes >= flushes + 4);
  }),

  merge: onRuns(async (trial) => {
    trial.write(100);
    const { merges } = trial.db.stats();
    await trial.optimize();
    ok(trial.isFaulty || trial.db.stats().merges > merges, 'nothing was merged');
  }),

  ingest: onRuns(async (trial) => {
    trial.write(5);
    await trial.ingest();
  }),

  'range delete': onRuns(async (trial) => {
    trial.deleteRange();
    trial.write(3);
    await trial.sync();
    await trial.flush();
  }),

  checkpoint: onRuns(async (trial) => {
    trial.write(10);
    await trial.checkpoint();
  }),

  async 'offline merge'(trial, begin) {
    await withRuns(trial);
    trial.write(10);
    await trial.sync();
    await trial.kill();
    begin();
    await trial.mergeOffline();
  },

  async recovery(trial, begin) {
    await withRuns(trial);
    // Nothing has a turn before the kill, so the logs of three memtables are waiting.
    trial.options.durability = 'process';
    await trial.reopen();
    trial.writeUntil(() => trial.logCount >= 3);
    trial.write(10);
    await trial.kill();
    begin();
    await trial.open();
    await goOn(trial);
  },

  async 'a random mix'(trial, begin) {
    begin();
    await trial.open();
    for (let step = 0; step < 60; step++) {
      await STEPS[trial.random.weighted(WEIGHTS)](trial);
      if (trial.isBroken) await trial.reopen();
    }
    await goOn(trial);
  },

  'a full disk': onRuns(async (trial) => {
    trial.isFaulty = true;
    trial.write(20);
    await trial.settle();
    trial.host.shrink(1500);
    for (let round = 0; round < 3; round++) {
      trial.write(25);
      await trial.settle();
      trial.deleteRange();
      await trial.settle();
      await [() => trial.flush(), () => trial.kill().then(() => trial.open()), () => trial.optimize()][round]();
      if (trial.isBroken) await trial.reopen();
    }
    await trial.reopen();
    trial.host.root.capacity = undefined;
  }),
};
