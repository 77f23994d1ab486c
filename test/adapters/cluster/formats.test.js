// A worker and its coordinator have to write the same format.

import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { attempt } from '../../../dist/adapters/cluster/attempt.js';
import { FORMAT_VERSION } from '../../../dist/engine/util/errors.js';
import { failureOf, freshPath } from '../../support/stores.js';

test.each([FORMAT_VERSION - 1, FORMAT_VERSION + 1, undefined])(
  'a worker refuses a job of format %s',
  async (format) => {
    const output = freshPath();
    const root = { path: dirname(output), realPath: dirname(output) };
    const error = await failureOf(() => attempt('job', { format, output, operator: 'add' }, root));
    expect(error).toMatchObject({ code: 'RUNFOLD_UNSUPPORTED_VERSION', message: expect.stringContaining('Upgrade') });
    expect(readdirSync(root.path)).toEqual([]);
  },
);
