// Every public name. Those of the first release are all there, and nothing is exported by accident.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Distinct, openMerged } from 'runfold';
import { Documents } from 'runfold/documents';
import { KeyvRunfold } from 'runfold/keyv';
import { RunfoldLevel } from 'runfold/level';
import { Multimap } from 'runfold/multimap';
import { Table } from 'runfold/tables';
import { expect, onTestFinished, test } from 'vitest';
import { runfold } from '../cli/support.js';
import { EXPORTS, FLAGS } from '../format-1/names.js';
import { freshPath, openStore, ROOT } from '../support/stores.js';

/** What has been exported since the first release, as values and then types. */
const ADDED = {
  '.': ['Distinct openMerged', 'IdOptions MergedStores OpenMergedOptions Top WriteOptions'],
  './documents': ['', 'CommitOptions'],
  './keyv': ['KeyvRunfold', 'KeyvRunfoldOptions'],
};
const ADDED_FLAGS = {
  import: 'ttl id sum min max first last distinct count missing normalize mongo skip-totals comment escapes ragged',
  get: 'expiry',
  put: 'json ttl id json-keys operator',
  delta: 'json ttl id json-keys operator',
  delete: 'id json-keys operator',
  top: 'limit by json prefix gte gt lte lt under json-keys operator',
};
const VERBS = Object.keys({ ...FLAGS, ...ADDED_FLAGS });
const ENTRY_POINTS = Object.keys({ ...EXPORTS, ...ADDED });

const words = (text) => text.match(/\S+/g).sort();
const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

test('the entry points', () => {
  expect(Object.keys(exports)).toEqual([...ENTRY_POINTS, './package.json']);
});

test.each(ENTRY_POINTS)('the values and types of %s', async (path) => {
  const [values, types] = [0, 1].map((kind) => [EXPORTS, ADDED].map((names) => names[path]?.[kind]).join(' '));
  expect(Object.keys(createRequire(import.meta.url)(join(ROOT, exports[path].default))).sort()).toEqual(words(values));
  const declarations = readFileSync(join(ROOT, exports[path].types), 'utf8');
  const declared = Array.from(
    declarations.matchAll(/^export (?:type )?\{([^}]*)\}|^export (?:declare )?\w+ (\w+)/gm),
    ([, list, name]) => name ?? list.match(/\b(?!type\b)\w+/g),
  );
  expect(declared.flat().sort()).toEqual(words(`${values} ${types}`));
});

test('the members of what they give', async () => {
  const path = freshPath();
  const db = await openStore({}, path);
  const merged = await openMerged([path], { memoryBytes: 1 << 20 });
  onTestFinished(() => merged.close());
  const [multimap, documents] = [new Multimap(db, 'a'), new Documents(db, 'a')];
  const reads = 'get has getMany range keys count top expiresAt close';
  const writes = 'put insert delete delta deleteRange';
  for (const [object, names] of [
    [
      db,
      `${reads} ${writes} batch combine operator readOnly ttlMs receipt ingest snapshot refresh sync flush optimize checkpoint stats layout on off`,
    ],
    [db.batch(), `${writes} commit`],
    [db.snapshot(), reads],
    [merged, `${reads} refresh`],
    [Distinct.prototype, 'size'],
    [db.stats(), 'depth runs intervals trees diskBytes memtableBytes openIterators openSnapshots backgroundError'],
    [
      db.stats(),
      'flushes flushedBytes merges mergedBytes skippedBytes writtenBytes stalls stallMs cacheHits cacheMisses',
    ],
    [multimap, 'add remove removeKey removeKeys in has hasKey values range keys count countValues'],
    [multimap.in(db.batch()), 'add remove removeKey removeKeys'],
    [
      await Table.open(db, 'a'),
      'get has set delta delete write deleteRow deleteRows indexed select project union join joinOn rows',
    ],
    [documents, 'put delete batch load get list count changes compact revision oldestRevision'],
    [documents.batch(), 'put delete clear commit'],
    [RunfoldLevel, 'destroy repair'],
    [RunfoldLevel.prototype, 'location store approximateSize compactRange getProperty'],
    [KeyvRunfold.prototype, 'get getMany has hasMany set setMany delete deleteMany clear iterator disconnect'],
  ]) {
    expect(words(names).filter((name) => !(name in object))).toEqual([]);
  }
});

const flagsOf = async (verb) => {
  const { stdout } = await runfold([verb, '--help']);
  return stdout.match(/(?<=^ {2}(?:-\w, )?--)[\w-]+/gm).filter((flag) => !['help', 'version', 'quiet'].includes(flag));
};

test('the verbs', async () => {
  const { stdout } = await runfold(['--help']);
  const verbs = stdout.match(/^Commands:\n(.+\n)+/m)[0].match(/(?<=^ {2})\w+/gm);
  expect(verbs.sort()).toEqual([...VERBS, 'help'].sort());
});

test.each(VERBS)('the flags of runfold %s', async (verb) => {
  expect((await flagsOf(verb)).sort()).toEqual(words([FLAGS[verb], ADDED_FLAGS[verb]].join(' ')));
});
