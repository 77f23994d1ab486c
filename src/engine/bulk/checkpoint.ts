import { basename } from 'node:path';
import { type LongCallOptions, pathOf } from '../config/options.js';
import type { Backend } from '../db/backend.js';
import { Folder } from '../fs/folder.js';
import { parseName } from '../fs/names.js';
import { Workshop } from '../tasks/task-runner.js';
import { StoredPage, type TreeInfo } from '../tree/format.js';
import type { Tree } from '../tree/tree.js';
import { Bytes } from '../util/bytes.js';
import { checkLongCall } from '../util/checks.js';
import { throwIfAborted } from '../util/errors.js';
import { PAUSE, runLater, type Steps } from '../util/steps.js';
import { Version } from '../version/version.js';
import { buildStore } from './build-store.js';

const CHUNK_BYTES = 1024 * 1024;

/** Files are checked and copied rather than linked, so that damage to the store cannot reach its copy. */
export async function checkpoint(backend: Backend, dir: unknown, options: LongCallOptions): Promise<void> {
  const { folder, settings, executor, treeCache, operator } = backend.core;
  const output = new Folder(folder.host, pathOf('dir', dir));
  const { signal, onProgress } = checkLongCall(options);
  throwIfAborted(signal);

  const { memtables, version, refs } = backend.contents();
  const unflushed = memtables.filter(({ records }) => records > 0).map(({ bytes, span }) => ({ bytes, span }));
  const held = [refs, ...memtables.map((memtable) => memtable.refs)].map((each) => each.hold());
  const totalBytes = version.trees.reduce((sum, tree) => sum + tree.bytes, 0);
  let bytes = 0;
  const onChunk = (length: number): void => {
    throwIfAborted(signal);
    bytes += length;
    onProgress?.({ records: 0, bytes, totalBytes });
  };
  try {
    await buildStore(output, [folder], async (staging) => {
      const copies = new Map<string, TreeInfo>();
      for (const tree of version.trees)
        copies.set(tree.path, await runLater(copyTree(treeCache.tree(tree), staging, onChunk)));
      const runs = version.runs.map((run) =>
        run.intervals.map((each) => ({ ...each, tree: copies.get(each.tree.path) as TreeInfo })),
      );
      const lastTask = version.trees.reduce(
        (last, { path }) => Math.max(last, parseName(basename(path))?.number ?? 0),
        0,
      );
      const workshop = new Workshop(staging, settings, executor, lastTask + 1);
      let copy = Version.of(runs);
      for (const records of unflushed) copy = copy.withFlushed(await workshop.flush(records));
      onChunk(0);
      // A range delete among the unflushed records may have left a tree with no use.
      const needed = new Set(copy.trees.map(({ path }) => basename(path)));
      for (const name of staging.list() ?? [])
        if (parseName(name) !== undefined && !needed.has(name)) staging.remove(name);
      return { operator: operator.name, version: copy, nextTask: workshop.nextTask };
    });
  } finally {
    for (const each of held) each.release();
  }
}

function* copyTree(tree: Tree, into: Folder, onChunk: (length: number) => void): Steps<TreeInfo> {
  const { info } = tree;
  const file = into.open(basename(info.path), 'create');
  try {
    const chunk = Bytes.allocate(Math.min(info.bytes, CHUNK_BYTES));
    const pages = new StoredPage(chunk);
    for (let offset = 0; offset < info.bytes; offset += chunk.length) {
      tree.readWhole(offset, CHUNK_BYTES, pages);
      file.write(offset, chunk, 0, chunk.length);
      onChunk(chunk.length);
      yield PAUSE;
    }
    yield file.sync();
    return { ...info, path: file.path };
  } finally {
    file.close();
  }
}
