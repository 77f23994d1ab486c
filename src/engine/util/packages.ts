// The packages that have native parts, or start threads. They load when first needed, and say what to do if they cannot.

import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { messageOf, RunfoldError } from './errors.js';

export interface Packages {
  koffi: typeof import('koffi');
  'lz4-napi': typeof import('lz4-napi');
  piscina: typeof import('piscina');
}

const ADVICE: { [name in keyof Packages]: string } = {
  koffi: 'It locks stores. Install runfold again on this machine, with optional dependencies. Deno needs --allow-ffi.',
  'lz4-napi': "Install runfold again on this machine, with optional dependencies, or set compression: 'none'.",
  piscina: 'Install runfold again, or set workers: 0.',
};

const OLDEST_DENO = '2.7.12';

export function loadPackage<Name extends keyof Packages>(name: Name): Packages[Name] {
  try {
    return createRequire(import.meta.url)(name) as Packages[Name];
  } catch (cause) {
    const message = `The package ${name} did not load (${messageOf(cause).split('\n')[0]}). ${ADVICE[name]}`;
    throw new RunfoldError('RUNFOLD_IO', message, { cause });
  }
}

/** msgpackr keeps its extensions in module variables. With a copy of our own, the program's `addExtension` stays its own. */
export function loadPrivateMsgpackr(): typeof import('msgpackr') {
  const require = createRequire(import.meta.url);
  const path = require.resolve('msgpackr');
  const programs = require.cache[path];
  delete require.cache[path];
  try {
    return require(path);
  } finally {
    if (programs === undefined) delete require.cache[path];
    else require.cache[path] = programs;
  }
}

/** Loads a module of the user's, by its file URL. */
export async function importUsersModule(url: string): Promise<{ [name: string]: unknown }> {
  try {
    return await import(url);
  } catch (error) {
    // Jest as it comes runs code without `import()`.
    if (!`${(error as NodeJS.ErrnoException | undefined)?.code}`.startsWith('ERR_VM_DYNAMIC_IMPORT_CALLBACK'))
      throw error;
    const exported = createRequire(import.meta.url)(fileURLToPath(url));
    return { default: exported, ...exported };
  }
}

let heapBytes: number | undefined;

/** The most bytes that this thread's heap may take. */
export function heapLimit(): number {
  heapBytes ??= (createRequire(import.meta.url)('node:v8') as typeof import('node:v8')).getHeapStatistics()
    .heap_size_limit;
  return heapBytes;
}

/** So that a broken installation fails before it has touched a file, and not at the first flush. */
export function checkPackages({ compresses, readOnly }: { compresses: boolean; readOnly: boolean }): void {
  if (!import.meta.url?.endsWith('/runfold-engine.js')) {
    const message =
      'runfold cannot run from a bundle, because it has native parts and a file for its threads. ' +
      'Leave it out (for esbuild: --external:runfold), and install it beside the bundle.';
    throw new RunfoldError('RUNFOLD_IO', message);
  }
  checkDeno();
  loadPackage('koffi');
  if (compresses && !readOnly) loadPackage('lz4-napi');
}

/** An older Deno numbers open files in its own way, so the system would lock some other file, or none. */
function checkDeno(): void {
  const { deno } = process.versions;
  if (deno === undefined || deno.localeCompare(OLDEST_DENO, 'en', { numeric: true }) >= 0) return;
  throw new RunfoldError('RUNFOLD_IO', `runfold cannot lock a store in Deno ${deno}. Use ${OLDEST_DENO} or later.`);
}
