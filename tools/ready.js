// Installs what is missing and builds, so that each npm script works alone on a fresh clone.
// Usage: node tools/ready.js [folder of another package to install]…

import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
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

// The compiler leaves behind what it once made of files that have since been moved.
for (const name of readdirSync(join(root, 'dist'), { recursive: true })) {
  const source = join(root, 'src', name.replace(/\.(js|d\.ts)(\.map)?$/, '.ts'));
  if (!existsSync(source) && !name.startsWith(join('engine', 'kernel', 'built')))
    rmSync(join(root, 'dist', name), { recursive: true, force: true });
}
