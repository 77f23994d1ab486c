import { open } from 'runfold';
import { expect, onTestFinished, test } from 'vitest';
import { inputsOf, Load } from '../../dist/cli/readers/load.js';
import { freshPath } from '../support/stores.js';
import { fileWith } from './support.js';

test('progress goes by the rows that are done, and not by the bytes that are read ahead', async () => {
  const [row, rows] = ['a,1\n', 500_000];
  const plan = { as: 'delta', key: ['k'], value: [], aggregates: [], number: [], text: [], missing: [], quotes: true };
  const db = await open(freshPath());
  onTestFinished(() => db.close());
  const reports = [];
  const load = new Load(await inputsOf([fileWith(`k,v\n${row.repeat(rows)}`)], plan), plan, db);
  await load.run({ signal: new AbortController().signal, onProgress: (report) => reports.push(report) });
  expect(reports[0].records).toBeLessThan(rows);
  expect(reports.at(-1).records).toBe(rows);
  for (const { records, bytes } of reports) expect(Math.abs(bytes / row.length - records)).toBeLessThan(10);
});
