import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';

export const resultsPath = (name) => fileURLToPath(new URL(`../results/${name}`, import.meta.url));

export function save(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  console.error(`Saved ${path}`);
}
