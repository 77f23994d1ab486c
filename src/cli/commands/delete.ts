import type { Command } from 'commander';
import { EXIT } from '../exit.js';
import { examples } from '../flags.js';
import { toJson } from '../json.js';
import { lookAlikeOf, pointTo } from '../key-types.js';
import { keyOf } from '../keys.js';
import { addOneKeyFlags, commit, isRepeat, type OneKeyFlags } from '../one-key.js';
import { changing } from '../stores.js';
import { say, warn } from '../terminal/output.js';

export function registerDelete(program: Command): void {
  const verb = program
    .command('delete')
    .description('remove one key')
    .argument('<store>', "the store's folder")
    .argument('<key...>', 'the key; several words make an array key')
    .addHelpText(
      'after',
      examples({ 'One key': 'delete sales Oslo', 'The array key ["Oslo", "2024"]': 'delete sales Oslo 2024' }),
    )
    .action(deleteKey);
  addOneKeyFlags(verb);
}

async function deleteKey(path: string, words: string[], flags: OneKeyFlags): Promise<void> {
  const keyIn = keyOf(words, flags);
  const summary = await changing(path, flags, async (db) => {
    if (isRepeat(db, flags)) return undefined;
    const key = keyIn(db);
    const isThere = db.has(key);
    const other = lookAlikeOf(db, key);
    if (!isThere && other !== undefined) {
      warn(`${path} has no key ${toJson(key)}, so nothing was deleted. It has ${pointTo(other, key)}`);
      process.exitCode = EXIT.absent;
      return undefined;
    }
    // Even for an absent key the id is used up, or a retry could delete a row that was written meanwhile.
    if (isThere || flags.id !== undefined) await commit(db.batch().delete(key), flags);
    if (other !== undefined && !flags.jsonKeys) warn(`${path} still has ${pointTo(other, key)}`);
    if (!isThere) return `${path} has no key ${toJson(key)}, so there was nothing to delete.`;
    return `Deleted ${['number', 'bigint'].includes(typeof key) ? 'the number key ' : ''}${toJson(key)} from ${path}.`;
  });
  if (summary !== undefined) say(summary);
}
