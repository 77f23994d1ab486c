import { Bench } from 'tinybench';
import { expectEqual } from '../../lib/check.js';
import { PARTS } from './cases.js';

export async function timePart({ part, ms }) {
  const { count, steps, isRight } = PARTS[part].prepare();
  const bench = new Bench({ time: ms, warmupTime: ms / 4, iterations: 8, warmupIterations: 2, throws: true });
  for (const [step, run] of Object.entries(steps)) bench.add(step, run);
  await bench.run();
  expectEqual(`"the result of ${part} is right"`, isRight(), true);
  return bench.tasks.map(({ name, result: { latency } }) => ({
    step: name,
    rate: (1000 * count) / latency.mean,
    marginPercent: latency.rme,
  }));
}
