// What the system allows this process: cores, descriptors and address space.

import fs from 'node:fs';
import os from 'node:os';
import { descriptorTableSize } from './system-calls.js';

export const MAX_THREADS = 256;
/** The size of the C library's table, through which Node reaches files there. */
const WINDOWS_DESCRIPTORS = 8192;
/** No thread or kernel takes the last of the address space: lz4-napi may reserve 1 GiB, and the heap has to grow. */
export const KEPT_ADDRESS_SPACE = 1.5 * 2 ** 30;
const CGROUPS = '/sys/fs/cgroup';

/** The shares of `descriptorLimit` that the uses which grow with a store may take. The rest is left to the program. */
export const DESCRIPTOR_SHARES = {
  /** Trees that the stores of one thread keep open. */
  reads: 1 / 4,
  /** Manifests that are held against a writer's merges, by the inputs of one merge or ingest. */
  inputs: 1 / 4,
  /** Trees that the tasks of one store read, all together and each alone. */
  tasks: 1 / 4,
  task: 1 / 16,
  /** Files whose blocks are being freed in the background. */
  removals: 1 / 16,
};

let cores: number | undefined;
let descriptors: number | undefined;
let addressSpace: number | undefined;

/** How many threads can work at once. Node 20 counts all of the host's cores, whatever a container's quota. */
export function usableCores(): number {
  cores ??= Math.min(os.availableParallelism(), Math.ceil(cpuQuota()), MAX_THREADS);
  return cores;
}

/** The cores beside the writer's. */
export function spareCores(): number {
  return Math.max(usableCores() - 1, 1);
}

export function descriptorLimit(): number {
  descriptors ??= process.platform === 'win32' ? WINDOWS_DESCRIPTORS : (limitOf('open files') ?? descriptorTableSize());
  return descriptors;
}

/** The bytes of address space that `ulimit -v` still leaves. V8 ends the process if it cannot reserve what it needs. */
export function freeAddressSpace(): number {
  addressSpace ??= limitOf('address space') ?? Infinity;
  if (addressSpace === Infinity) return Infinity;
  const usedKib = /^VmSize:\s*(\d+)/m.exec(textOf('/proc/self/status'))?.[1];
  return usedKib === undefined ? 0 : addressSpace - Number(usedKib) * 1024;
}

/** Undefined where there is no `/proc`. */
function limitOf(name: string): number | undefined {
  const limit = new RegExp(`^Max ${name} +(\\w+)`, 'm').exec(textOf('/proc/self/limits'))?.[1];
  return limit === undefined ? undefined : limit === 'unlimited' ? Infinity : Number(limit);
}

/** In cores: the least quota of the process's cgroup and of those above it. */
function cpuQuota(): number {
  const quotas = [];
  for (const [, controllers, path] of textOf('/proc/self/cgroup').matchAll(/^\d+:([^:\n]*):(.*)$/gm)) {
    const isVersion2 = controllers === '';
    if (!isVersion2 && !controllers.split(',').includes('cpu')) continue;
    // A container may see its own group at the root, while its path is the host's. Those in between are then missing.
    let group = isVersion2 ? CGROUPS : `${CGROUPS}/cpu`;
    for (const name of path.replace(/\/$/, '').split('/')) {
      group += `${name}/`;
      const [quota, period] = isVersion2
        ? textOf(`${group}cpu.max`).split(' ')
        : [textOf(`${group}cpu.cfs_quota_us`), textOf(`${group}cpu.cfs_period_us`)];
      quotas.push(Number(quota) / Number(period));
    }
  }
  // No quota reads as "max" or as -1.
  return Math.min(...quotas.filter((quota) => quota > 0));
}

/** Empty if the system has no such file, or keeps it from us. */
function textOf(path: string): string {
  if (process.platform === 'win32') return '';
  try {
    return fs.readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
