// Times to live, as the command reads and writes them: 90s, 30d, or forever.

import { InvalidArgumentError } from 'commander';

const UNIT_MS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** The unit cannot be left out, because some would mean seconds and some milliseconds. */
export function ttlOf(text: string): number {
  if (/^(forever|infinity)$/i.test(text)) return Infinity;
  const [, amount, unit] = /^(\d+(?:\.\d+)?)(ms|[smhd])$/.exec(text) ?? [];
  const ms = Math.round(Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS]);
  if (ms > 0) return ms;
  throw new InvalidArgumentError('It takes a time such as 500ms, 90s, 30m, 12h or 7d, or "forever".');
}

/** For a whole number of milliseconds, in the largest unit that holds it exactly. */
export function formatTtl(ms: number): string {
  const [unit, unitMs] = Object.entries(UNIT_MS).find(([, each]) => ms % each === 0) ?? ['ms', 1];
  return `${ms / unitMs}${unit}`;
}
