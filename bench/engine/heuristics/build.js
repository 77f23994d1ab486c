// Copies of the build, so that the engine needs no switches of its own.

import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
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
  if (constant !== undefined) return new RegExp(`(?<=^(?:export )?const ${constant} = )[^;]+`, 'gm');
  return new RegExp(code.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'), 'g');
}

/** Throws unless the engine has exactly one place to change, or both sides could run the same code unnoticed. */
export function switchOff(root, heuristic) {
  const engine = join(root, 'dist', 'engine');
  const [pattern, off] = [patternOf(heuristic), String(heuristic.off)];
  const found = readdirSync(engine, { recursive: true })
    .filter((name) => name.endsWith('.js') && (heuristic.file === undefined || name === join(heuristic.file)))
    .flatMap((name) => {
      const path = join(engine, name);
      const text = readFileSync(path, 'utf8');
      return (text.match(pattern) ?? []).map((old) => ({ path, text, old }));
    });
  const what = heuristic.constant ?? heuristic.code;
  if (found.length !== 1) throw new Error(`dist/engine has ${what} ${found.length} times, not once`);
  const [{ path, text, old }] = found;
  if (old === off) throw new Error(`${what} is ${off} already`);
  writeFileSync(path, text.replace(pattern, off));
}
