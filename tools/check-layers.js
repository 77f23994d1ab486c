// Fails if a source file imports from a layer above its own.
// Usage: node tools/check-layers.js [source folder]

import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';

/** From the bottom up. A file may import from its own layer and those below. */
const ENGINE_LAYERS = [
  ['engine/errors.ts', 'engine/checks.ts', 'engine/holders.ts', 'engine/packages.ts', 'engine/spares.ts'],
  ['engine/codec/', 'engine/fold/', 'engine/fs/'],
  ['engine/log/', 'engine/memtable/', 'engine/tree/'],
  ['engine/merge/'],
  ['engine/store/', 'engine/bulk/'],
  ['index.ts'],
];
/** What is built on the engine uses its public surface, and these, so that all of runfold refuses bad input alike. */
const OPEN_TO_ALL = ['engine/errors.ts', 'engine/checks.ts'];
/** The cluster also needs to send tasks, and to run them. */
const OPEN_TO_CLUSTER = 'engine/bulk/remote.ts';
/** All file access goes through the host, so that tests can put a crashing disk under the engine. */
const USES_THE_SYSTEM = 'engine/fs/node-host.ts';

function layerOf(file) {
  return ENGINE_LAYERS.findIndex((layer) => layer.some((start) => file.startsWith(start)));
}

function faultOf(file, specifier) {
  const inEngine = file.startsWith('engine/');
  if (/^(node:)?fs(\/|$)/.test(specifier) && inEngine && file !== USES_THE_SYSTEM)
    return 'must reach files through the host';
  if (!specifier.startsWith('.')) return undefined;
  const target = posix.join(posix.dirname(file), specifier).replace(/\.js$/, '.ts');
  if (OPEN_TO_ALL.includes(target)) return undefined;
  if (target === OPEN_TO_CLUSTER && file.startsWith('adapters/cluster/')) return undefined;
  if (layerOf(file) < 0) return target.startsWith('engine/') ? 'must use the public surface' : undefined;
  return layerOf(target) < 0 || layerOf(target) > layerOf(file) ? 'imports from a layer above its own' : undefined;
}

const source = process.argv[2] ?? fileURLToPath(new URL('../src', import.meta.url));
const files = readdirSync(source, { recursive: true })
  .map((name) => name.replaceAll('\\', '/'))
  .filter((name) => name.endsWith('.ts'));
const faults = files.flatMap((file) => {
  if (file.startsWith('engine/') && layerOf(file) < 0) return [`${file} is in no layer`];
  const imports = readFileSync(join(source, file), 'utf8').matchAll(/\b(?:from|import)\s*\(?\s*'([^']+)'/g);
  return [...imports].flatMap(([, specifier]) => {
    const fault = faultOf(file, specifier);
    return fault === undefined ? [] : [`${file} ${fault}: ${specifier}`];
  });
});
console.log(faults.length > 0 ? faults.join('\n') : `Imports point the right way in ${files.length} files.`);
process.exitCode = faults.length > 0 ? 1 : 0;
