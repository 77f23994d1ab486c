import type { Command } from 'commander';
import type { Key, Store } from '../../index.js';
import { EXIT } from '../exit.js';
import { examples } from '../flags.js';
import { toJson } from '../json.js';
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
        'The number 42, not the text': 'get users 42 --json-keys',
      }),
    )
    .action(get);
  addOperatorFlag(addKeyFlag(verb));
}

async function get(path: string, words: string[], flags: GetFlags): Promise<void> {
  const key = keyFrom(words.map((word) => keyOf(word, flags)));
  await reading(path, flags, async (db) => {
    const value = flags.expiry ? expiryOf(db, key, flags) : db.get(key);
    if (value === undefined) {
      warn(`${path} has no key ${toJson(key)}.${flags.jsonKeys ? '' : hint(db, words)}`);
      process.exitCode = EXIT.absent;
    } else if (flags.json) await print(`${toJson(value)}\n`);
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

function keyFrom(parts: Key[]): Key {
  return parts.length === 1 ? parts[0] : parts;
}

/** Points to a key of another type that is spelled the same, such as the number 42. */
function hint(db: Store, words: string[]): string {
  const other = keyFrom(words.map(asJsonIfAny));
  return db.has(other) ? ` It has ${toJson(other)}, which you get with: --json-keys '${toJson(other)}'` : '';
}

function asJsonIfAny(word: string): Key {
  try {
    return keyOf(word, { jsonKeys: true });
  } catch {
    return word;
  }
}
