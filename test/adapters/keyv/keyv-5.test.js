// Keyv 6 does not install on Node 20, so the check of the package tests that one.

import Keyv from 'keyv';
import { expect, test } from 'vitest';
import { freshPath } from '../../support/stores.js';
import { adapterAt, ownTests, publishedSuite } from './contract.js';

publishedSuite(Keyv);
ownTests(Keyv, (store) => new Keyv({ store, serialize: undefined, deserialize: undefined }));

test('deleteMany says whether all the keys were there', async () => {
  const keyv = new Keyv(adapterAt(freshPath()));
  await keyv.setMany(['a', 'b', 'c'].map((key) => ({ key, value: 1 })));
  expect([await keyv.deleteMany(['a', 'b']), await keyv.deleteMany(['b', 'c'])]).toEqual([true, false]);
});

test('namespaces stay apart without prefixes on the keys', async () => {
  const path = freshPath();
  const [a, b] = ['a', 'b'].map((namespace) => new Keyv({ store: adapterAt(path), namespace, useKeyPrefix: false }));
  await a.set('key', 1);
  await b.clear();
  expect([await a.get('key'), await b.get('key')]).toEqual([1, undefined]);
});
