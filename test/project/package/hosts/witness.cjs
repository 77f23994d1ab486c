const { isMainThread } = require('node:worker_threads');

/** Sums, and records whether a worker thread had a part in it. */
module.exports = (older, newer) => ({
  total: older.total + newer.total,
  inWorker: older.inWorker || newer.inWorker || !isMainThread,
});
