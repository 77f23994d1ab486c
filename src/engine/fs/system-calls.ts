// The calls that Node does not offer. Each system's lock is the one that release 1 took, so the two exclude each other.

import { constants } from 'node:os';
import { loadPackage } from '../util/packages.js';

type TryLock = (descriptor: number, shared: boolean) => boolean;

const FCNTL = { F_OFD_SETLK: 37, F_RDLCK: 0, F_WRLCK: 1 };
const FLOCK = { LOCK_SH: 1, LOCK_EX: 2, LOCK_NB: 4 };
const WINDOWS = { FAIL_IMMEDIATELY: 1, EXCLUSIVE_LOCK: 2, ERROR_LOCK_VIOLATION: 33, ALL_BYTES: 0xffff_ffff };

let systemLock: TryLock | undefined;
/** They are kept for good, because Bun 1.3 crashes when it collects one. */
const libraries: unknown[] = [];

/** Locks a whole file. The lock belongs to the descriptor, and not to the process, so it also excludes other opens here. */
export function tryLock(descriptor: number, shared: boolean): boolean {
  systemLock ??= process.platform === 'win32' ? bindLockFileEx() : isLinux() ? bindFcntl() : bindFlock();
  return systemLock(descriptor, shared);
}

/** How many descriptors the process may have. On macOS this heeds the kernel's limit too, which `getrlimit` does not. */
export function descriptorTableSize(): number {
  return bind('int getdtablesize()')();
}

function isLinux(): boolean {
  return process.platform === 'linux' || process.platform === 'android';
}

/** By default, it looks in the program and in what that has loaded, such as whichever C library it uses. */
function bind(prototype: string, name: string | null = null) {
  const library = loadPackage('koffi').load(name);
  libraries.push(library);
  return library.func(prototype);
}

function bindFcntl(): TryLock {
  const { errno } = loadPackage('koffi');
  const fcntl = bind('int fcntl(int, int, ...)');
  return (descriptor, shared) => {
    // A `struct flock` begins with its type on every processor, and zeros in the rest mean the whole file.
    const request = new Int16Array(16);
    request[0] = shared ? FCNTL.F_RDLCK : FCNTL.F_WRLCK;
    return fcntl(descriptor, FCNTL.F_OFD_SETLK, 'void *', request) === 0 || refusal(errno());
  };
}

function bindFlock(): TryLock {
  const { errno } = loadPackage('koffi');
  const flock = bind('int flock(int, int)');
  return (descriptor, shared) =>
    flock(descriptor, (shared ? FLOCK.LOCK_SH : FLOCK.LOCK_EX) | FLOCK.LOCK_NB) === 0 || refusal(errno());
}

/** False if another holds the lock. Any other reason is thrown. */
function refusal(errno: number): false {
  const code = Object.entries(constants.errno).find(([, number]) => number === errno)?.[0] ?? `error ${errno}`;
  if (code === 'EAGAIN' || code === 'EACCES') return false;
  throw lockError(code);
}

function bindLockFileEx(): TryLock {
  const lastError = bind('uint32_t __stdcall GetLastError()', 'kernel32.dll');
  const lock = bind(
    'int __stdcall LockFileEx(intptr_t, uint32_t, uint32_t, uint32_t, uint32_t, void *)',
    'kernel32.dll',
  );
  // Node has a C library of its own, so only its libuv knows the handle behind a descriptor.
  const handleOf = bind('intptr_t uv_get_osfhandle(int)');
  return (descriptor, shared) => {
    const flags = WINDOWS.FAIL_IMMEDIATELY | (shared ? 0 : WINDOWS.EXCLUSIVE_LOCK);
    const fromStart = new BigUint64Array(4);
    if (lock(handleOf(descriptor), flags, 0, WINDOWS.ALL_BYTES, WINDOWS.ALL_BYTES, fromStart) !== 0) return true;
    const error = lastError();
    if (error === WINDOWS.ERROR_LOCK_VIOLATION) return false;
    throw lockError(`error ${error}`);
  };
}

function lockError(code: string): Error {
  return Object.assign(new Error(`${code}: the system gave no lock. A store needs a file system with locks`), { code });
}
