// Adding one member should cost no more for a large `distinct` than for a small one, because its sketch is not copied.

import { Distinct, open } from '../../../dist/index.js';
import { expectEqual } from '../../lib/check.js';
import { BATCH_SIZE } from '../../lib/data.js';
import { timed } from '../../lib/measure.js';
import { fractionOf } from '../../lib/steps.js';

export const member = {
  title: 'Adding one member to a distinct',
  sides: { '10 members': 10, '100,000 members': 100_000 },
  figures: { added: 'Adds, then a flush and one read', read: 'Adds that are each read' },
  async run({ side: members, records, dir }) {
    const [adds, reads] = [fractionOf(records, 20), fractionOf(records, 1000)];
    const db = await open(dir, { operator: 'distinct' });
    // Every member that is added is there already, so that the small one stays small.
    const whole = new Distinct(Array(members).keys());
    const { size } = whole;
    await db.put('users', whole);
    const adding = await timed(async () => {
      for (let step = 0; step < adds; step++) {
        const written = db.delta('users', step % members);
        if (step % BATCH_SIZE === 0) await written;
      }
      await db.flush();
      expectEqual('the size', db.get('users').size, size);
    });
    const reading = await timed(async () => {
      for (let step = 0; step < reads; step++) {
        await db.delta('users', step % members);
        expectEqual('the size', db.get('users').size, size);
      }
    });
    await db.close();
    return { added: adds / adding, read: reads / reading };
  },
};
