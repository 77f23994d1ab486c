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

/** Throws unless the engine declares the constant exactly once, or both sides could run the same code unnoticed. */
export function replaceConstant(root, constant, value) {
  const engine = join(root, 'dist', 'engine');
  const declaration = new RegExp(`(?<=^(?:export )?const ${constant} = )[^;]+`, 'gm');
  const found = readdirSync(engine, { recursive: true })
    .filter((name) => name.endsWith('.js'))
    .flatMap((name) => {
      const path = join(engine, name);
      const text = readFileSync(path, 'utf8');
      return (text.match(declaration) ?? []).map((old) => ({ path, text, old }));
    });
  if (found.length !== 1) throw new Error(`dist/engine declares ${constant} ${found.length} times, not once`);
  const [{ path, text, old }] = found;
  if (old === String(value)) throw new Error(`${constant} is ${value} already`);
  writeFileSync(path, text.replace(declaration, String(value)));
}
