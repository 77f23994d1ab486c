import type { Command } from 'commander';
import { examples } from '../flags.js';
import { addRowFlags, jsonValueOf, type RowFlags, splitWords, valueIfReadable, writeRow } from '../one-key.js';
import { warn } from '../terminal/output.js';
import { spellsNumber } from '../words.js';

export function registerPut(program: Command): void {
  const verb = program
    .command('put')
    .description('set the value of one key')
    .usage('[options] <store> <key...> <value>')
    .argument('<store>', "the store's folder, which is created if need be")
    .argument('<key...>', 'the key, of which several words make an array key, and then the value')
    .option('--json', 'read the value as JSON, and not as text')
    .addHelpText(
      'after',
      examples({
        Text: 'put settings theme dark',
        'A number, under the array key ["Oslo", "2024"]': 'put sales Oslo 2024 0 --json',
        'An object that is gone in half an hour': `put sessions ada '{"cart":[7]}' --json --ttl 30m`,
        'Text that begins with a dash': 'put settings flags -- --verbose',
      }),
    )
    .action(put);
  addRowFlags(verb);
}

async function put(path: string, words: string[], flags: RowFlags): Promise<void> {
  const [keyWords, word] = splitWords(words, 'value');
  const value = flags.json ? jsonValueOf(word) : word;
  let isNumberLost = false;
  await writeRow(path, keyWords, flags, {
    call: 'put',
    valueFor(db, key) {
      isNumberLost =
        !flags.json && spellsNumber(word) && ['number', 'bigint'].includes(typeof valueIfReadable(db, key));
      return value;
    },
    summary: (key) => `Put ${key}`,
  });
  if (isNumberLost) warn(`The value was a number, and is now the text "${word}". For a number, put it with --json.`);
}
