// Fails if a source file imports from a folder above its own, or if imports go round in a circle.
// Usage: node tools/check-layers.js [source folder]

import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';

/** From the bottom up. A file may import from its own folder and those before it. */
const LAYERS = [
  ...'util fs codec kernel fold wal memtable tree config status version tasks compaction read write bulk db offline'
    .split(' ')
    .map((folder) => `engine/${folder}/`),
  'index.ts',
];
/** What is built on the engine uses its public surface, and these, so that all of runfold behaves alike. */
const OPEN_TO_ALL = ['util/errors', 'util/checks', 'util/rows', 'util/turns', 'fs/busy'].map(
  (name) => `engine/${name}.ts`,
);
/** The cluster also needs to send tasks, and to run them. */
const OPEN_TO_CLUSTER = 'engine/tasks/remote.ts';
/** The command's import splits tables in the kernel, and restores the times at which rows expire. */
const OPEN_TO_IMPORT = ['import-source', 'load-records', 'table-splitter'].map((name) => `engine/bulk/${name}.ts`);
/** All file access goes through the host, so that tests can put a crashing disk under the engine. */
const USES_THE_SYSTEM = ['engine/fs/node-host.ts', 'engine/fs/limits.ts'];
const HAS_REAL_TIMERS = 'engine/util/timers.ts';

function layerOf(file) {
  return LAYERS.findIndex((start) => file.startsWith(start));
}

function targetOf(file, specifier) {
  return specifier.startsWith('.') ? posix.join(posix.dirname(file), specifier).replace(/(\.js)?$/, '.ts') : undefined;
}

function faultOf(file, specifier) {
  const inEngine = file.startsWith('engine/');
  if (/^(node:)?fs(\/|$)/.test(specifier) && inEngine && !USES_THE_SYSTEM.includes(file))
    return 'must reach files through the host';
  if (/^(node:)?timers(\/|$)/.test(specifier) && inEngine && file !== HAS_REAL_TIMERS)
    return 'must use the timers that cannot be faked';
  const target = targetOf(file, specifier);
  if (target === undefined || OPEN_TO_ALL.includes(target)) return undefined;
  if (target === OPEN_TO_CLUSTER && file.startsWith('adapters/cluster/')) return undefined;
  if (OPEN_TO_IMPORT.includes(target) && file.startsWith('cli/readers/')) return undefined;
  if (layerOf(file) < 0) return target.startsWith('engine/') ? 'must use the public surface' : undefined;
  return layerOf(target) < 0 || layerOf(target) > layerOf(file) ? 'imports from a layer above its own' : undefined;
}

/** Imports of types count too: a circle of those is as hard to read. */
function circlesIn(imports) {
  const [circles, finished] = [[], new Set()];
  function visit(file, path) {
    if (path.includes(file)) circles.push(`A circle: ${[...path.slice(path.indexOf(file)), file].join(' → ')}`);
    else if (imports.has(file) && !finished.has(file)) {
      for (const specifier of imports.get(file)) {
        if (faultOf(file, specifier) === undefined) visit(targetOf(file, specifier), [...path, file]);
      }
      finished.add(file);
    }
  }
  for (const file of imports.keys()) visit(file, []);
  return circles;
}

const source = process.argv[2] ?? fileURLToPath(new URL('../src', import.meta.url));
const imports = new Map(
  readdirSync(source, { recursive: true })
    .map((name) => name.replaceAll('\\', '/'))
    .filter((name) => name.endsWith('.ts'))
    .map((file) => {
      const found = readFileSync(join(source, file), 'utf8').matchAll(/\b(?:from|import)\s*\(?\s*'([^']+)'/g);
      return [file, new Set(Array.from(found, ([, specifier]) => specifier))];
    }),
);
const faults = [...imports].flatMap(([file, specifiers]) => {
  if (file.startsWith('engine/') && layerOf(file) < 0) return [`${file} is in no layer`];
  return [...specifiers].flatMap((specifier) => {
    const fault = faultOf(file, specifier);
    return fault === undefined ? [] : [`${file} ${fault}: ${specifier}`];
  });
});
faults.push(...circlesIn(imports));
console.log(faults.length > 0 ? faults.join('\n') : `Imports point the right way in ${imports.size} files.`);
process.exitCode = faults.length > 0 ? 1 : 0;
