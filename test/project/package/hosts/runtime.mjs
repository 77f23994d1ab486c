// For Bun and Deno. Its argument is a store that another process is writing.

import { rejects } from 'node:assert';
import { open, RunfoldError } from 'runfold';
import workload from './workload.cjs';

for (const job of Object.values(workload.jobs)) await job(workload.freshPath());
await rejects(open(process.argv[2]), (error) => error instanceof RunfoldError && error.code === 'RUNFOLD_LOCKED');
const reader = await open(process.argv[2], { readOnly: true });
// A store that is left open, with its timers and threads, must not keep the process alive.
const left = await open(workload.freshPath(), { ttlMs: 60_000 });
await left.put('a', 1);
await left.flush();
console.log(reader.get('from'));
