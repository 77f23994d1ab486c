import type { Command } from 'commander';
import { describe, hasCode, RunfoldError } from '../../engine/util/errors.js';
import type { Key, Store } from '../../index.js';
import { examples } from '../flags.js';
import { toJson } from '../json.js';
import { addRowFlags, jsonValueOf, type RowFlags, splitWords, writeRow } from '../one-key.js';
import { print } from '../terminal/output.js';
import { numberOf, spellsNumber } from '../words.js';
import { bare } from '../writers/text.js';

/** The operators whose operands are mostly text, even where that looks like a number. */
const TAKE_TEXT = ['concat', 'distinct'];

export function registerDelta(program: Command): void {
  const verb = program
    .command('delta')
    .description('add to the value of one key, and print the result')
    .usage('[options] <store> <key...> <amount>')
    .argument('<store>', "the store's folder, which is created if need be")
    .argument('<key...>', 'the key, of which several words make an array key, and then the amount')
    .option('--json', 'read the amount as JSON, and print the result as export does')
    .addHelpText(
      'after',
      examples({
        'Count one more': 'delta hits /home 1',
        'A refund that counts once, however often it is run': 'delta sales Oslo -19.99 --id refund-17',
        'Several fields': `delta pages /home '{"views":1,"bytes":512}'`,
        'One more visitor, if she is new': 'delta visitors /home ada --operator distinct',
      }),
    )
    .action(delta);
  addRowFlags(verb);
}

async function delta(path: string, words: string[], flags: RowFlags): Promise<void> {
  const [keyWords, word] = splitWords(words, 'amount');
  const value = await writeRow(path, keyWords, flags, {
    call: 'delta',
    valueFor: (db, key) => checked(db, key, flags.json ? jsonValueOf(word) : operandOf(word, db.operator)),
    summary: (key) => `Applied the delta to ${key}`,
  });
  if (value !== undefined) await print(`${flags.json ? toJson(value) : bare(value)}\n`);
}

function operandOf(word: string, operator: string): unknown {
  if (TAKE_TEXT.includes(operator)) return word;
  if (/^\s*\{/.test(word)) return jsonValueOf(word);
  const number = numberOf(word);
  if (number !== undefined || !['add', 'fields'].includes(operator)) return number ?? word;
  const message = `The amount ${describe(word)} is not a number such as 12 or -1234.5, or an object in JSON.`;
  throw new RunfoldError('RUNFOLD_INVALID_VALUE', message);
}

/** The store would take the delta unread, and fail every read of the key from then on. */
function checked(db: Store, key: Key, operand: unknown): unknown {
  const value = db.get(key);
  try {
    db.combine(value, operand);
    return operand;
  } catch (cause) {
    if (!hasCode(cause, 'RUNFOLD_DELTA_MISMATCH')) throw cause;
    const isTextNumber = typeof value === 'string' && spellsNumber(value) && typeof operand !== 'string';
    const advice = isTextNumber ? ' Its value is text. Make it a number first, by a put with --json.' : '';
    const fault = `holds ${shown(value)}, and the operator ${db.operator} cannot combine that with ${shown(operand)}`;
    const message = `The key ${toJson(key)} ${fault}. Nothing was changed.${advice}`;
    throw new RunfoldError('RUNFOLD_DELTA_MISMATCH', message, { cause });
  }
}

function shown(value: unknown): string {
  const json = typeof value === 'object' && !(value instanceof Uint8Array) ? toJson(value, 'readable') : '';
  return json.startsWith('{') && json.length <= 200 ? json : describe(value);
}
