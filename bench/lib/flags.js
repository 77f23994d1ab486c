import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

// npm runs a script in the package's folder, but a path means the folder where the command was typed.
export const userPath = (path) => resolve(process.env.INIT_CWD ?? '.', path);

export function existingPath(flag, text) {
  if (text === undefined) throw new Error(`--${flag} is required`);
  if (!existsSync(userPath(text))) throw new Error(`--${flag} takes a path that exists, not "${text}"`);
  return userPath(text);
}

export function positiveInteger(flag, text) {
  const number = Number(text);
  if (!Number.isSafeInteger(number) || number < 1) throw new Error(`--${flag} takes a positive integer, not "${text}"`);
  return number;
}

export function choices(flag, text, known) {
  const names = text?.split(',') ?? known;
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`--${flag} takes ${known.join(', ')}, not "${unknown}"`);
  return known.filter((name) => names.includes(name));
}
