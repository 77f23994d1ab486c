// Copies of the build, so that the engine needs no switches of its own.

import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT } from '../../lib/checkout.js';

/** Makes `root` a package that can be imported as the checkout can. */
export function copyBuild(root) {
  const options = { recursive: true, filter: (path) => !path.endsWith('.d.ts') };
  for (const name of ['dist', 'package.json']) cpSync(join(CHECKOUT, name), join(root, name), options);
  symlinkSync(join(CHECKOUT, 'node_modules'), join(root, 'node_modules'), 'junction');
}

/** What a case replaces in the build: the value of its `constant`, or else its `code`. */
function patternOf({ constant, code }) {
  // The build numbers the names that several files have.
  if (constant !== undefined) return new RegExp(`(?<=^const ${constant}(?:\\$\\d+)? = )[^;]+`, 'gm');
  return new RegExp(code.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'), 'g');
}

/** Throws unless the engine has exactly one place to change, or both sides could run the same code unnoticed. */
export function switchOff(root, heuristic) {
  const path = join(root, 'dist', 'runfold-engine.js');
  const [pattern, off] = [patternOf(heuristic), String(heuristic.off)];
  // Each source file begins with its name.
  const parts = readFileSync(path, 'utf8').split(/^(?=\/\/ src\/)/m);
  const heading = `// src/engine/${heuristic.file?.replace(/js$/, 'ts') ?? ''}`;
  const found = parts.flatMap((text, index) =>
    text.startsWith(heading) ? (text.match(pattern) ?? []).map((old) => ({ index, old })) : [],
  );
  const what = heuristic.constant ?? heuristic.code;
  if (found.length !== 1) throw new Error(`The engine has ${what} ${found.length} times, not once`);
  const [{ index, old }] = found;
  if (old === off) throw new Error(`${what} is ${off} already`);
  writeFileSync(path, parts.with(index, parts[index].replace(pattern, off)).join(''));
}
