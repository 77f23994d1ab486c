import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './stores.js';

export const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];

export function fencesOf(language) {
  return PAGES.flatMap((page) => {
    const text = readFileSync(join(ROOT, page), 'utf8');
    return Array.from(text.matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, 'gm')), ({ 1: code, index }) => ({
      place: `${page}:${text.slice(0, index).split('\n').length}`,
      code,
    }));
  });
}

/** Writes files into a project, and returns what a strict compiler has against them and the types that they use. */
export function typeCheck(project, files) {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: 'nodenext',
    target: 'es2022',
    lib: ['es2023', 'esnext.disposable'],
    types: ['node'],
    typeRoots: [join(ROOT, 'node_modules', '@types')],
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(project, name), text);
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: Object.keys(files) }));
  const { status, stdout, stderr } = spawnSync(join(ROOT, 'node_modules', '.bin', 'tsc'), {
    cwd: project,
    encoding: 'utf8',
  });
  return status === 0 ? '' : `tsc ended with ${status}:\n${stdout}${stderr}`;
}
