// The entry point of a worker thread.

import { loadOperator } from '../fold/operators.js';
import { nodeHost } from '../fs/node-host.js';
import type { RunfoldError } from '../util/errors.js';
import { runLater } from '../util/steps.js';
import { type Order, packError, type Reply } from './messages.js';
import { runTask } from './run-task.js';
import { splitTable } from './split-table.js';
import { Stop } from './task.js';

export default async function work(order: Order): Promise<Reply> {
  if (order.operator === undefined) return splitTable(order.task);
  const { task, operator, stop, maxFiles } = order;
  // A throw from here means that this thread is of no use, and the task is run elsewhere.
  const loaded = await loadOperator(operator);
  try {
    return { result: await runLater(runTask(task, nodeHost, loaded, maxFiles, stop && new Stop(stop))) };
  } catch (error) {
    return { error: packError(error as RunfoldError) };
  }
}
