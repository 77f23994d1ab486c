import { basename, dirname } from 'node:path';
import type { LongCallOptions, Settings } from '../config/options.js';
import type { Folder } from '../fs/folder.js';
import { parseName } from '../fs/names.js';
import type { ReadContext } from '../read/context.js';
import type { Contents } from '../read/view.js';
import type { Executor } from '../tasks/executor.js';
import type { TreeInfo } from '../tree/format.js';
import { StoredPage } from '../tree/stored-page.js';
import type { Tree } from '../tree/tree.js';
import { Bytes } from '../util/bytes.js';
import { throwIfAborted } from '../util/errors.js';
import { PAUSE, runLater, type Steps } from '../util/steps.js';
import { Version } from '../version/version.js';
import { buildStore } from './build-store.js';

const CHUNK_BYTES = 1024 * 1024;

/** Copies what a store holds now. Files are checked and copied, not linked, so that damage cannot reach the copy. */
export async function checkpoint(
  { memtables, version, refs }: Contents,
  ttlMs: number | undefined,
  { treeCache, operator }: ReadContext,
  output: Folder,
  executor: Executor,
  settings: Settings,
  { signal, onProgress }: LongCallOptions,
): Promise<void> {
  // The newest memtable goes on changing.
  const unflushed = memtables.map((memtable) => memtable.freeze());
  const held = [refs.hold(), ...unflushed.map((memtable) => memtable.refs)];
  const lastTask = version.trees.reduce((last, { path }) => Math.max(last, parseName(basename(path))?.number ?? 0), 0);
  const store = { output, inputs: [treeCache.folder], operator, firstTask: lastTask + 1 };
  try {
    await buildStore(store, executor, settings, async (staged) => {
      staged.ttlMs = ttlMs;
      const { folder } = staged.current.files;
      const whole = await staged.flushOnto(version, unflushed);
      const originals = whole.trees.filter(({ path }) => dirname(path) !== folder.path);
      const totalBytes = originals.reduce((sum, tree) => sum + tree.bytes, 0);
      let bytes = 0;
      const onChunk = (length: number): void => {
        throwIfAborted(signal);
        bytes += length;
        onProgress?.({ records: 0, bytes, totalBytes });
      };
      const copies = new Map<TreeInfo, TreeInfo>();
      for (const tree of originals) copies.set(tree, await runLater(copyTree(treeCache.tree(tree), folder, onChunk)));
      onChunk(0);
      return Version.of(
        whole.runs.map((run) => run.intervals.map((each) => ({ ...each, tree: copies.get(each.tree) ?? each.tree }))),
      );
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
