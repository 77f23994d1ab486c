import { readdirSync, readFileSync, statSync } from 'node:fs';
import { arch, availableParallelism, cpus, platform, totalmem } from 'node:os';
import { join } from 'node:path';

/** Runs `work` and returns the seconds it took. */
export async function timed(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** Runs `work` and returns the seconds it took, on the clock and on the processor. The latter counts all threads. */
export async function timedWithCpu(work) {
  const start = process.cpuUsage();
  const seconds = await timed(work);
  const { user, system } = process.cpuUsage(start);
  return { seconds, cpuSeconds: (user + system) / 1e6 };
}

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function procField(file, field) {
  try {
    const match = readFileSync(`/proc/self/${file}`, 'utf8').match(new RegExp(`^${field}:\\s*(\\d+)`, 'm'));
    return match ? Number(match[1]) : undefined;
  } catch {
    return undefined;
  }
}

/** Bytes that all threads have sent towards the disk, mapped files included. `undefined` outside Linux. */
export const bytesWritten = () => procField('io', 'write_bytes');

/** Counts the touched pages of mapped files too. Linux starts `maxRSS` at the parent's peak, so it comes second. */
export const peakResidentBytes = () => (procField('status', 'VmHWM') ?? process.resourceUsage().maxRSS) * 1024;

/** `undefined` outside Linux. */
export const threadCount = () => procField('status', 'Threads');

export function bytesOnDisk(dir) {
  let total = 0;
  for (const entry of readdirSync(dir, { withFileTypes: true })) {
    const path = join(dir, entry.name);
    // A background merge may remove a file at any moment, and a sparse file takes less room than its length.
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory()) total += bytesOnDisk(path);
    else if (stats) total += Math.min(stats.size, stats.blocks * 512);
  }
  return total;
}

export function describeHardware() {
  const processor = cpus()[0]?.model.trim() ?? 'unknown processor';
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `${processor}, ${availableParallelism()} cores, ${memory}, ${platform()} ${arch()}, Node ${process.versions.node}`;
}
