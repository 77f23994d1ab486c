import type { Command } from 'commander';
import type { Key, Store } from '../../index.js';
import { EXIT } from '../exit.js';
import { examples } from '../flags.js';
import { toJson } from '../json.js';
import { lookAlikeOf, pointTo } from '../key-types.js';
import { addKeyFlag, type KeyFlags, keyOf } from '../keys.js';
import { addOperatorFlag, reading, type StoreFlags } from '../stores.js';
import { print, warn } from '../terminal/output.js';
import { bare, bareExpiry } from '../writers/text.js';

interface GetFlags extends KeyFlags, StoreFlags {
  json?: boolean;
  expiry?: boolean;
}

export function registerGet(program: Command): void {
  const verb = program
    .command('get')
    .description('print the value of one key')
    .argument('<store>', "the store's folder")
    .argument('<key...>', 'the key; several words make an array key')
    .option('--json', 'print the value as JSON, as export does')
    .option('--expiry', 'print when the row expires, and not its value')
    .addHelpText(
      'after',
      examples({
        'A text key': 'get sales Oslo',
        'The array key ["Oslo", "2024"]': 'get sales Oslo 2024',
        'The number 42, in a store that also has text keys': 'get users 42 --json-keys',
      }),
    )
    .action(get);
  addOperatorFlag(addKeyFlag(verb));
}

async function get(path: string, words: string[], flags: GetFlags): Promise<void> {
  const keyIn = keyOf(words, flags);
  await reading(path, flags, async (db) => {
    const key = keyIn(db);
    const value = flags.expiry ? expiryOf(db, key, flags) : db.get(key);
    const other = value === undefined || !flags.jsonKeys ? lookAlikeOf(db, key) : undefined;
    if (value === undefined) {
      warn(`${path} has no key ${toJson(key)}.${other === undefined ? '' : ` It has ${pointTo(other, key)}`}`);
      process.exitCode = EXIT.absent;
      return;
    }
    if (other !== undefined) warn(`${path} also has ${pointTo(other, key)}`);
    if (flags.json) await print(`${toJson(value)}\n`);
    else await print(value instanceof Uint8Array && !process.stdout.isTTY ? value : `${bare(value)}\n`);
  });
}

/** In JSON it is what a line of export has. */
function expiryOf(db: Store, key: Key, { json }: GetFlags): unknown {
  const expiresAt = db.expiresAt(key);
  if (expiresAt === undefined) return undefined;
  if (!json) return bareExpiry(expiresAt);
  return expiresAt === Infinity ? null : expiresAt;
}
