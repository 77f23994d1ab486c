// Turns the source into CommonJS, which `require` and `import` both load, so that a process has one engine.
// Node spends longer on finding a file than on running it, so the engine becomes one file, and so does what the command
// needs at every start. Each source file still has a file in `dist`, which hands on its exports.
// In those two files, `import.meta.url` is a URL at the top of `dist`.

import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { isAbsolute, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const source = fileURLToPath(new URL('../src', import.meta.url));
const target = fileURLToPath(new URL('../dist', import.meta.url));
const MAIN = join(source, 'cli', 'main.ts');

/** An ES module has no `require`, so this has to come before the engine's imports. `open` refuses other bundles. */
const REFUSE_ES_BUNDLE = `if (typeof __filename === 'undefined')
  throw new Error('runfold cannot run from a bundle. Leave it out (for esbuild: --external:runfold).');`;

const namesIn = (folder) => readdirSync(folder, { recursive: true }).map((name) => name.replaceAll(sep, '/'));

/** Whether a module loads with the command, and not only when a verb asks for it. */
function loadsWithMain(id, graph) {
  return graph.getModuleInfo(id).importers.some((importer) => importer === MAIN || loadsWithMain(importer, graph));
}

const { output } = await build({
  input: Object.fromEntries(
    namesIn(source)
      .filter((name) => name.endsWith('.ts') && !name.startsWith('engine/kernel/assembly/'))
      .map((name) => [name.slice(0, -'.ts'.length), join(source, name)]),
  ),
  platform: 'node',
  // Packages stay outside, but for rolldown's own helpers, such as the one behind `using`.
  external: (id) => !id.startsWith('.') && !isAbsolute(id) && !id.includes('@oxc-project'),
  preserveEntrySignatures: 'strict',
  transform: { target: 'es2023' },
  // The benchmark of heuristics changes constants in the build.
  optimization: { inlineConst: false },
  onLog: (level, log, report) => report(level === 'warn' ? 'error' : level, log),
  checks: { pluginTimings: false },
  output: {
    dir: target,
    format: 'cjs',
    exports: 'named',
    strict: true,
    minify: false,
    comments: false,
    chunkFileNames: '[name].js',
    intro: ({ name }) => (name === 'runfold-engine' ? REFUSE_ES_BUNDLE : ''),
    codeSplitting: {
      groups: [
        {
          name: 'runfold-engine',
          test: (id) => id.startsWith(join(source, 'engine')) || id === join(source, 'index.ts'),
        },
        { name: (id, graph) => (id.startsWith(source) && loadsWithMain(id, graph) ? 'runfold-command' : null) },
      ],
    },
  },
});
writeFileSync(join(target, 'package.json'), '{ "type": "commonjs" }\n');

// What was once made of files that have since been moved would be packed.
const made = new Set([...output.map(({ fileName }) => fileName), 'package.json']);
for (const name of namesIn(target)) {
  const hasSource = name.endsWith('.d.ts') && existsSync(join(source, name.replace(/\.d\.ts$/, '.ts')));
  const isKept = made.has(name) || hasSource || name.startsWith('engine/kernel/built/');
  if (!isKept && statSync(join(target, name)).isFile()) rmSync(join(target, name));
}
