// The package as users get it: installed outside the checkout, on a machine with no compiler.

import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { fencesOf, typeCheck } from '../../support/docs.js';
import { freshPath, ROOT } from '../../support/stores.js';

const PACKAGE = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const ENTRIES = Object.keys(PACKAGE.exports)
  .filter((path) => path !== './package.json')
  .map((path) => `runfold${path.slice(1)}`);
const ENGINE_NEEDS = ['crc-32', 'koffi', 'lz4-napi', 'msgpackr', 'piscina', 'sorted-btree'];

const base = mkdtempSync(join(tmpdir(), 'runfold-package-'));
const projects = { tarball: join(base, 'tarball'), git: join(base, 'git') };
const env = { ...process.env, PATH: [join(base, 'no-compiler'), process.env.PATH].join(delimiter) };

const run = (cwd, program, ...args) => spawnSync(program, args, { cwd, env, encoding: 'utf8' });

function outputOf(cwd, program, ...args) {
  const { status, stdout, stderr } = run(cwd, program, ...args);
  expect(status, stdout + stderr).toBe(0);
  return stdout.trim();
}

/** Counts through flushes and merges. Any warning, such as of a worker that failed, goes to stderr. */
const countingJob = (load, options = '') => `${load}
  let threads = 0;
  process.on('worker', () => threads++);
  open('counts', { memtableBytes: 65536, mergeFactor: 2, ${options} }).then(async (db) => {
    for (let index = 0; index < 100000; index++) await db.delta('word' + (index % 5000), 1);
    await db.optimize();
    console.log(db.count(), db.get('word7'), db.stats().merges > 1, threads > 0);
    await db.close();
  }, (error) => console.log(error.code, error.message));`;
const [IMPORT, REQUIRE] = ["import { open } from 'runfold';", "const { open } = require('runfold');"];
const COUNTED = '5000 20 true true';

function runJob(project, name, text) {
  rmSync(join(project, 'counts'), { recursive: true, force: true });
  writeFileSync(join(project, name), text);
  const { stdout, stderr } = run(project, process.execPath, name);
  return (stdout + stderr).trim();
}

/** A copy of the installed project, less some of what is in `node_modules`. */
function projectWithout(...paths) {
  const project = freshPath();
  cpSync(projects.tarball, project, { recursive: true, verbatimSymlinks: true });
  for (const path of paths) rmSync(join(project, 'node_modules', path), { recursive: true });
  return project;
}

beforeAll(() => {
  mkdirSync(join(base, 'no-compiler'));
  for (const name of ['cc', 'c++', 'gcc', 'g++', 'clang', 'make']) {
    writeFileSync(join(base, 'no-compiler', name), '#!/bin/sh\nexit 127\n', { mode: 0o755 });
  }
  const sources = { tarball: inject('tarball'), git: `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}` };
  for (const [kind, project] of Object.entries(projects)) {
    mkdirSync(project);
    writeFileSync(join(project, 'package.json'), '{ "private": true }');
    outputOf(project, 'npm', 'install', '--engine-strict', '--no-audit', sources[kind]);
  }
});
afterAll(() => rmSync(base, { recursive: true, force: true }));

describe.each(Object.entries(projects))('from a %s', (_, project) => {
  test('import and require count with workers', () => {
    expect(runJob(project, 'job.mjs', countingJob(IMPORT))).toBe(COUNTED);
    expect(runJob(project, 'job.cjs', countingJob(REQUIRE))).toBe(COUNTED);
  });

  test.each(ENTRIES)('%s loads both ways', (entry) => {
    const script = `import('${entry}').then((module) => console.log(Object.keys(require('${entry}')).length > 0 && Object.entries(require('${entry}')).every(([name, value]) => module[name] === value)))`;
    expect(outputOf(project, process.execPath, '-e', script)).toBe('true');
  });

  test('the command counts', () => {
    const words = Array.from({ length: 300_000 }, (_, index) => `word${index % 100_000}`);
    writeFileSync(join(project, 'words.csv'), ['word', ...words].join('\n'));
    const runfold = (...args) => outputOf(project, join(project, 'node_modules', '.bin', 'runfold'), ...args);
    runfold('import', 'words', 'words.csv', '--key', 'word', '--as', 'delta');
    runfold('merge', 'twice', 'words', 'words', '--as', 'delta');
    expect([runfold('count', 'twice'), runfold('get', 'twice', 'word7')]).toEqual(['100000', '6']);
  });
});

test('the exports are well formed', () => {
  expect(outputOf(ROOT, join(ROOT, 'node_modules', '.bin', 'publint'), '--strict')).toContain('All good');
});

test('the types hold in ES and CommonJS modules, with no optional package', () => {
  const program = `${ENTRIES.map((entry, index) => `export * as entry${index} from '${entry}';`).join('\n')}
    import { type Distinct, open, openMerged } from 'runfold';
    import { KeyvRunfold } from 'runfold/keyv';
    import { RunfoldLevel } from 'runfold/level';
    export async function use(): Promise<number | undefined> {
      await new RunfoldLevel('level', { cacheSize: 1 }).put('a', 'b', { sync: true });
      await using db = await open<string, number>('store');
      // @ts-expect-error: the value is of the wrong type.
      await db.put('a', 'text');
      await new KeyvRunfold(db).set('a', 'b', 1000);
      return db.get('a');
    }
    export async function count(): Promise<[boolean, number]> {
      type Page = { views: number; users: Distinct };
      await using db = await open<string, Page>('pages', { ttlMs: 1000, operator: { fields: { users: 'distinct' } } });
      const isNew = await db.batch().delta('/', { views: 1, users: 'ann' }, { ttlMs: 5 }).commit({ id: 1 });
      await using totals = await openMerged<string, Page>(['pages'], { as: 'delta' });
      return [isNew, totals.top(1, { by: 'views' })[0][1].users.size];
    }`;
  for (const module of ['node16', 'nodenext'])
    expect(typeCheck(projects.tarball, { 'use.mts': program, 'use.cts': program }, module)).toBe('');
});

test('the engine needs none of the libraries of the command, the server or the adapters', () => {
  const project = projectWithout(...Object.keys(PACKAGE.dependencies).filter((name) => !ENGINE_NEEDS.includes(name)));
  for (const folder of ['cli', 'runfold-command.js', 'adapters', 'models'])
    rmSync(join(project, 'node_modules/runfold/dist', folder), { recursive: true });
  expect(runJob(project, 'job.mjs', countingJob(IMPORT))).toBe(COUNTED);
});

test('the Keyv adapter works, and Keyv is not installed with it', () => {
  const job = `import { KeyvRunfold } from 'runfold/keyv';
    const adapter = new KeyvRunfold('counts');
    await adapter.set('a', 'kept', 60000);
    console.log(await adapter.get('a'));
    await adapter.disconnect();`;
  expect(runJob(projects.tarball, 'job.mjs', job)).toBe('kept');
  expect(existsSync(join(projects.tarball, 'node_modules', 'keyv'))).toBe(false);
});

test('without BullMQ, the cluster gives the line that installs it', () => {
  const project = projects.tarball;
  runJob(project, 'job.mjs', countingJob(IMPORT));
  for (const args of [['worker'], ['merge', 'merged', 'counts']]) {
    const { status, stderr } = run(project, 'node_modules/.bin/runfold', ...args, '--redis', 'redis://127.0.0.1:1');
    expect([status > 0, stderr]).toEqual([true, expect.stringContaining('npm install bullmq')]);
  }
});

describe.each([
  ['esm', 'mjs', /^Error: runfold .*--external:runfold/m],
  ['cjs', 'cjs', /^RUNFOLD_IO .*--external:runfold/],
])('bundled by esbuild as %s', (format, ending, refusal) => {
  function runBundled(external) {
    const stdin = { contents: countingJob(IMPORT), resolveDir: projects.tarball };
    const { outputFiles } = buildSync({
      stdin,
      bundle: true,
      platform: 'node',
      format,
      external,
      write: false,
      logLevel: 'silent',
    });
    return runJob(projects.tarball, `bundle.${ending}`, outputFiles[0].text);
  }

  test('it works when left external', () => expect(runBundled(['runfold'])).toBe(COUNTED));

  test('otherwise, it says to do that', () => expect(runBundled([])).toMatch(refusal));
});

describe('with a native part missing', () => {
  test('for the lock, open says what to do and makes nothing', () => {
    const project = projectWithout('@koromix');
    expect(runJob(project, 'job.mjs', countingJob(IMPORT))).toMatch(/^RUNFOLD_IO .*koffi.*optional dependencies/);
    expect(existsSync(join(project, 'counts'))).toBe(false);
  });

  test('for LZ4, open names a way round, which works', () => {
    const scope = readdirSync(join(projects.tarball, 'node_modules'), { recursive: true }).filter((path) =>
      /lz4-napi-[^/]*$/.test(path),
    );
    const project = projectWithout(...scope);
    expect(runJob(project, 'job.mjs', countingJob(IMPORT))).toMatch(/^RUNFOLD_IO .*lz4-napi.*compression: 'none'/);
    expect(runJob(project, 'job.mjs', countingJob(IMPORT, "compression: 'none'"))).toBe(COUNTED);
  });
});

test('a LevelDB folder moves over as the docs say', () => {
  const project = projectWithout();
  outputOf(project, 'npm', 'install', '--no-audit', 'classic-level@3');
  const [{ code }] = fencesOf('js').filter((fence) => fence.code.includes("'classic-level'"));
  const fill = `import { ClassicLevel } from 'classic-level';
    const db = new ClassicLevel('./leveldb');
    await db.put(Buffer.of(0xff, 0), Buffer.of(0xfe), { keyEncoding: 'buffer', valueEncoding: 'buffer' });
    const people = db.sublevel('people', { valueEncoding: 'json' });
    for (let id = 0; id < 5000; id++) await people.put('é' + id, { id });
    await db.close();`;
  const read = `import { RunfoldLevel } from 'runfold/level';
    const db = new RunfoldLevel('./moved');
    const bytes = await db.get(Buffer.of(0xff, 0), { keyEncoding: 'buffer', valueEncoding: 'hex' });
    console.log((await db.keys().all()).length, bytes, await db.sublevel('people', { valueEncoding: 'json' }).get('é42'));`;
  expect([fill, code, read].map((text) => runJob(project, 'step.mjs', text))).toEqual(['', '', '5001 fe { id: 42 }']);
});
