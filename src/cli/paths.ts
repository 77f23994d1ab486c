// Paths on the command line: folders of files, and patterns that no shell has expanded, as on Windows or in quotes.

import { type BigIntStats, readdirSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve, sep } from 'node:path';
import { messageOf, RunfoldError } from '../engine/util/errors.js';
import { usageError } from './flags.js';
import { warn } from './terminal/output.js';
import { someOf } from './terminal/units.js';

const PATTERN = /[*?]|\[.+\]|\{.*,.*\}/;
const DATA_FILE = /(\.(csv|tsv|tab|txt|log|jsonl|ndjson|json)|^part-[^.]*)(\.gz)?$/i;
/** Hidden files, and markers such as the `_SUCCESS` of Spark and Hadoop. */
const UNREMARKABLE = /^(\.|_[^.]*$|Thumbs\.db$|desktop\.ini$)/;
const MANIFEST = /^\d{6,15}\.manifest$/;

/** The files that the arguments of an import stand for. A plain path that is missing stays, for its reader to report. */
export function expandPaths(args: readonly string[]): string[] {
  return args.flatMap((arg) => {
    if (arg === '-') return [arg];
    const others: string[] = [];
    const matches = matchesOf(arg, arg.endsWith('**') ? 'file' : 'file or folder');
    // A pattern with ** can match both a folder and its files.
    const files = new Map(matches.flatMap((path) => filesAt(path, others)).map((path) => [resolve(path), path]));
    const leftOut = `${someOf(others)}. To read such a file, name it.`;
    if (files.size === 0) {
      const only = others.length > 0 ? `, only ${leftOut}` : '.';
      throw new RunfoldError('RUNFOLD_NOT_FOUND', `${arg} has no CSV, TSV, JSON or log files${only}`);
    }
    if (others.length > 0) warn(`Left out what does not look like data in ${arg}: ${leftOut}`);
    return [...files.values()];
  });
}

/** The folders that the arguments of a merge stand for. */
export function expandStores(args: readonly string[]): string[] {
  return args.flatMap((arg) => matchesOf(arg, 'folder'));
}

/** For inputs that are added up. A file is the same under any of its names, so links are found too. */
export function warnOfRepeats(paths: readonly string[]): void {
  const names = new Map<string, string[]>();
  for (const path of paths) {
    const stats = path === '-' ? undefined : statOf(path);
    // Some file systems give every file the number 0.
    const identity = stats?.ino ? identityOf(stats) : path;
    names.set(identity, [...(names.get(identity) ?? []), path]);
  }
  for (const same of names.values()) {
    if (same.length === 1) continue;
    const times = same.length === 2 ? 'twice' : `${same.length} times`;
    const [first, ...others] = new Set(same);
    const also = others.length > 0 ? ` (also as ${someOf(others)})` : '';
    warn(`${first} is named ${times}${also}, so it counts ${times}.`);
  }
}

/** A path that exists is never a pattern, whatever characters it has. */
function matchesOf(arg: string, kind: 'file' | 'folder' | 'file or folder'): string[] {
  if (!PATTERN.test(arg) || statOf(arg) !== undefined) return [arg];
  const { globSync } = createRequire(import.meta.url)('glob') as typeof import('glob');
  const [folder, pattern] = splitPattern(sep === '\\' ? arg.replaceAll('\\', '/') : arg);
  // As in a shell, ** enters no link, and that would include the folder itself.
  const found = inNaturalOrder(globSync(pattern, { cwd: realpathSync.native(folder || '.'), noext: true }))
    .map((path) => folder + path)
    .filter((path) => kind === 'file or folder' || (kind === 'folder') === Boolean(statOf(path)?.isDirectory()));
  if (found.length === 0) throw new RunfoldError('RUNFOLD_NOT_FOUND', `No ${kind} matches ${arg}. Check the pattern.`);
  return found;
}

/** The longest folder at its start that exists, whose name may have brackets of its own, and the rest. */
function splitPattern(pattern: string): [folder: string, rest: string] {
  let end = 0;
  for (const { index } of pattern.matchAll(/\/(?=[^/])/g)) {
    if (statOf(pattern.slice(0, index + 1))?.isDirectory()) end = index + 1;
  }
  return [pattern.slice(0, end), pattern.slice(end)];
}

/** Adds to `others` what it leaves out of a folder. */
function filesAt(path: string, others: string[]): string[] {
  const stats = statOf(path);
  if (!stats?.isDirectory()) return [path];
  if (isStore(path)) throw usageError(`${path} is a runfold store. Use merge, or pipe its export into import.`);
  return [...dataFilesIn(path, [identityOf(stats)], others)];
}

/** `above` identifies the folders on the way here, because a link may lead back to one. */
function* dataFilesIn(folder: string, above: readonly string[], others: string[]): Generator<string> {
  for (const name of inNaturalOrder(namesIn(folder))) {
    const path = join(folder, name);
    const stats = statOf(path);
    if (stats?.isDirectory() ? name[0] === '.' : UNREMARKABLE.test(name)) continue;
    // Spark's _temporary and Delta's _delta_log hold files that only look like data.
    if (stats?.isDirectory() && name[0] !== '_' && !isStore(path)) {
      const identity = identityOf(stats);
      if (!stats.ino || !above.includes(identity)) yield* dataFilesIn(path, [...above, identity], others);
    } else if (stats?.isFile() && DATA_FILE.test(name)) yield path;
    else others.push(path);
  }
}

function isStore(folder: string): boolean {
  return namesIn(folder).some((name) => MANIFEST.test(name));
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (cause) {
    throw new RunfoldError('RUNFOLD_IO', `Could not list ${folder}: ${messageOf(cause)}.`, { cause });
  }
}

/** Whoever opens the path says what is wrong with it. Windows' file numbers need bigints. */
function statOf(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true });
  } catch {
    return undefined;
  }
}

function identityOf({ dev, ino }: BigIntStats): string {
  return `${dev}:${ino}`;
}

/** `day-2` comes before `day-10`. The order decides which row wins, so it must not depend on the locale. */
function inNaturalOrder(paths: readonly string[]): string[] {
  const keyOf = (path: string): string =>
    `${path.replaceAll(sep, '\x01').replace(/\d+/g, (digits) => digits.padStart(40, '0'))}\0${path}`;
  return paths
    .map(keyOf)
    .sort()
    .map((key) => key.slice(key.indexOf('\0') + 1));
}
