import fs from 'node:fs';
import { promisify } from 'node:util';
import { clearTimeout, nowMs, setTimeout } from '../util/timers.js';
import type { Host, OpenMode } from './host.js';
import { DESCRIPTOR_SHARES, descriptorLimit } from './limits.js';
import { tryLock } from './system-calls.js';

const FLAGS: { [mode in OpenMode]: string | number } = {
  read: 'r',
  write: 'r+',
  create: 'wx',
  lock: fs.constants.O_RDWR | fs.constants.O_CREAT,
  directory: 'r',
};

const fsync = promisify(fs.fsync);
const close = promisify(fs.close);
let removalsUnderWay = 0;

/** Windows flushes a directory only if it is open for writing, which no other system allows. */
function openWindowsDirectory(path: string): number {
  try {
    return fs.openSync(path, FLAGS.write);
  } catch {
    return fs.openSync(path, FLAGS.directory);
  }
}

/** The name goes at once, while the path is known to lead to our folder. The blocks go with the last descriptor. */
async function removeLater(path: string): Promise<void> {
  // One merge can give up more files than the process may have open.
  if (removalsUnderWay >= descriptorLimit() * DESCRIPTOR_SHARES.removals) return fs.unlinkSync(path);
  const descriptor = fs.openSync(path, 'r');
  removalsUnderWay++;
  try {
    fs.unlinkSync(path);
  } finally {
    await close(descriptor).finally(() => removalsUnderWay--);
  }
}

export const nodeHost: Host = {
  open: (path, mode) =>
    mode === 'directory' && process.platform === 'win32' ? openWindowsDirectory(path) : fs.openSync(path, FLAGS[mode]),
  close: (descriptor) => fs.closeSync(descriptor),
  read: (descriptor, into, start, length, position) => fs.readSync(descriptor, into, start, length, position),
  write: (descriptor, from, start, length, position) => fs.writeSync(descriptor, from, start, length, position),
  size: (descriptor) => fs.fstatSync(descriptor).size,
  truncate: (descriptor, length) => fs.ftruncateSync(descriptor, length),
  identify(file) {
    const options = { bigint: true } as const;
    const { dev, ino } = typeof file === 'number' ? fs.fstatSync(file, options) : fs.statSync(file, options);
    // On Windows, the two calls may not agree on the device.
    return process.platform === 'win32' ? `${ino}` : `${dev}:${ino}`;
  },
  space(path) {
    const { bavail, blocks, bsize } = fs.statfsSync(path);
    return { freeBytes: bavail * bsize, totalBytes: blocks * bsize };
  },
  sync: (descriptor) => fs.fsyncSync(descriptor),
  syncLater: (descriptor) => fsync(descriptor),
  tryLock,
  list: (directory) => fs.readdirSync(directory),
  makeDirectory: (path) => fs.mkdirSync(path),
  removeDirectory: (path) => fs.rmdirSync(path),
  realPath: (path) => fs.realpathSync(path),
  rename: (from, to) => fs.renameSync(from, to),
  remove: (path) => fs.unlinkSync(path),
  removeLater,
  descriptorLimit,

  nowMs,
  sleep: (ms) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms),
  after(ms, keepAlive, callback) {
    const timer = setTimeout(callback, ms);
    if (!keepAlive) timer.unref();
    return () => clearTimeout(timer);
  },
};
