// Sinon's fakes also replace the functions of `node:timers`, here before runfold can take them.

const clock = require('@sinonjs/fake-timers').install();
const { freshPath, jobs } = require('./workload.cjs');

(async () => {
  for (const job of Object.values(jobs)) await job(freshPath());
  clock.uninstall();
  console.log('settled');
})();
