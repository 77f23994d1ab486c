import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { ROOT } from './stores.js';

export const PAGES = [
  'README.md',
  'CHANGELOG.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name.replaceAll(sep, '/')}`)
    .sort(),
];

/** The code in one language. Where "It prints:" and a text fence follow it, that text is its `output`. */
export function fencesOf(language) {
  const fence = new RegExp(`^\`{3}${language}\n([^]*?)^\`{3}(?:\n\nIt prints:\n\n\`{3}text\n([^]*?)^\`{3})?`, 'gm');
  return PAGES.flatMap((page) => {
    const text = readFileSync(join(ROOT, page), 'utf8');
    return Array.from(text.matchAll(fence), ({ 1: code, 2: output, index }) => ({
      place: `${page}:${text.slice(0, index).split('\n').length}`,
      code,
      output,
    }));
  });
}

function proseOf(path) {
  return readFileSync(path, 'utf8').replace(/^```.*\n[\s\S]*?^```/gm, '');
}

/** A page's links within the repository, each with the absolute path that it leads to. */
export function linksOf(page) {
  const from = join(ROOT, page);
  const links = proseOf(from).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g);
  return Array.from(links, ([link, file, anchor]) => ({
    link,
    path: file === '' ? from : join(dirname(from), file),
    anchor,
  }));
}

/** The anchors that GitHub gives to the headings of a file. */
export function anchorsOf(path) {
  return (proseOf(path).match(/(?<=^#+ ).*/gm) ?? []).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

/** Writes files into a project, and returns what a strict compiler has against them and the types that they use. */
export function typeCheck(project, files, module = 'nodenext') {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module,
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
