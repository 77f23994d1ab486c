// Installs what is missing and builds, so that each npm script works alone on a fresh clone.
// Usage: node tools/ready.js [folder of another package to install]…

import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

function npm(folder, command) {
  // Output goes to stderr, so that the script's own output is all that a pipe gets.
  const { status } = spawnSync(`npm ${command}`, { cwd: folder, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function modifiedMs(path) {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

for (const folder of [root, ...process.argv.slice(2).map((name) => join(root, name))]) {
  const installedMs = modifiedMs(join(folder, 'node_modules', '.package-lock.json'));
  if (installedMs < modifiedMs(join(folder, 'package-lock.json'))) npm(folder, 'ci --include=dev');
}
npm(root, 'run --silent build');
