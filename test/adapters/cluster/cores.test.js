// A worker says how many cores it has found. The engine's threads go by the same number.

import { expect, test } from 'vitest';
import { otherSystem } from '../../support/other-system.js';
import { startCommand, startRedis } from './support.js';

const VERSION_1 = {
  '/proc/self/cgroup': '5:cpuset:/\n4:cpu,cpuacct:/docker/a1\n0::/\n',
  '/sys/fs/cgroup/cpu/cpu.cfs_period_us': '50000\n',
};

test.each([
  ['more cores than it can use', 256, { cores: 384, files: {} }],
  ['a quota of cgroup v1', 3, { files: { ...VERSION_1, '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '125000\n' } }],
  ['no quota of cgroup v1', 64, { files: { ...VERSION_1, '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '-1\n' } }],
  [
    'half a core of cgroup v2',
    1,
    { files: { '/proc/self/cgroup': '0::/\n', '/sys/fs/cgroup/cpu.max': '50000 100000\n' } },
  ],
  [
    'a quota on a group above its own',
    4,
    {
      files: {
        '/proc/self/cgroup': '0::/pods/a/b\n',
        '/sys/fs/cgroup/pods/cpu.max': '400000 100000\n',
        '/sys/fs/cgroup/pods/a/cpu.max': '800000 100000\n',
        '/sys/fs/cgroup/pods/a/b/cpu.max': 'max 100000\n',
      },
    },
  ],
])('with %s, a worker takes %i at a time', async (_, jobs, system) => {
  const { url } = await startRedis();
  const env = { ...process.env, ...otherSystem({ cores: 64, ...system }) };
  const worker = startCommand(['worker', '--redis', url], { env });
  await worker.says('Ready for \\d+ job');
  expect(worker.output).toContain(`Ready for ${jobs} job`);
});
