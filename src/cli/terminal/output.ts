// Data goes to stdout, and messages to stderr. Nothing from a store or a file reaches a terminal as a control sequence.

import { fstatSync, writeFileSync } from 'node:fs';
import { messageOf, RunfoldError } from '../../engine/util/errors.js';
import { formatDuration } from './units.js';

/** Control characters, line separators, and the marks that reorder text on screen. */
const UNPRINTABLE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Record<string, string> = { '\t': '\\t', '\n': '\\n', '\r': '\\r' };
const CLEAR_LINE = '\r\x1b[K';

let quiet = false;
let statusShown = false;

// A failed write of data is met by its callback, and a failed message can be told to nobody.
process.stdout.on('error', () => {});
process.stderr.on('error', () => {});

export function setQuiet(): void {
  quiet = true;
}

/** One line that a terminal only shows. The escapes are JSON's. */
export function printable(text: string): string {
  // Most text has none, and looking is far quicker than replacing.
  return UNPRINTABLE.test(text) ? text.replace(UNPRINTABLE, escapeCharacter) : text;
}

/** The same, but line breaks and tabs stay. */
export function printableLines(text: string): string {
  return text.replace(UNPRINTABLE, (found) => (found === '\n' || found === '\t' ? found : escapeCharacter(found)));
}

export function printsToFile(): boolean {
  return fstatSync(process.stdout.fd).isFile();
}

/** Writes data: exactly, unless to a terminal. Resolves to false once the reader has gone, as `head` does. */
export async function print(data: string | Uint8Array): Promise<boolean> {
  const { stdout } = process;
  try {
    // Node's own stream for a file overlooks a short write, which is how a full disk first shows.
    if (printsToFile()) writeFileSync(stdout.fd, data);
    else {
      const shown = stdout.isTTY ? printableLines(data.toString()) : data;
      await new Promise<void>((resolve, reject) => stdout.write(shown, (error) => (error ? reject(error) : resolve())));
    }
    return true;
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code === 'EPIPE' || code === 'ECONNRESET') return false;
    throw new RunfoldError('RUNFOLD_IO', `The output is incomplete: ${messageOf(cause)}.`, { cause });
  }
}

/** A summary or a sign of life, which --quiet leaves out. */
export function say(message: string): void {
  if (!quiet) writeMessage(message);
}

/** The summary of a verb that may take a while: `Merged 3 stores into all` and then the time. */
export function sayDone(what: string): void {
  say(`${what} in ${formatDuration(performance.now())}.`);
}

/** A warning or an error. */
export function warn(message: string): void {
  writeMessage(`runfold: ${message}`);
}

/** A line on a terminal that the next one, or any message, replaces. */
export function showStatus(line: string): void {
  if (quiet || !process.stderr.isTTY || process.env.TERM === 'dumb') return;
  // A line that wraps could not be cleared.
  process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  statusShown = true;
}

export function clearStatus(): void {
  if (statusShown) process.stderr.write(CLEAR_LINE);
  statusShown = false;
}

function writeMessage(message: string): void {
  clearStatus();
  process.stderr.write(`${printable(message)}\n`);
}

/** As JSON would. */
export function escapeCharacter(character: string): string {
  return SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
