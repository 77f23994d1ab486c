const threeDigits = (number) => (number >= 100 ? number.toFixed(0) : String(Number(number.toPrecision(3))));

/** 1234567 becomes '1.23M'. */
export function formatCount(count) {
  if (count >= 999.5e6) return `${threeDigits(count / 1e9)}B`;
  if (count >= 999.5e3) return `${threeDigits(count / 1e6)}M`;
  if (count >= 999.5) return `${threeDigits(count / 1e3)}k`;
  return threeDigits(count);
}

export const formatBytes = (bytes) =>
  bytes >= 999.5e6 ? `${threeDigits(bytes / 1e9)} GB` : `${threeDigits(bytes / 1e6)} MB`;

export const formatSeconds = (seconds) => `${threeDigits(seconds)} s`;

export const formatMs = (ms) => `${threeDigits(ms)} ms`;

export const formatPercent = (share) => `${(share * 100).toFixed(1)}%`;

export const formatTarget = (target, isMet) => `${target}: ${isMet ? 'met' : 'missed'}`;

// Rounded down, so that a ratio just short of its target never prints as the target.
export const formatRatio = (ratio) => `${(Math.floor(ratio * 100) / 100).toFixed(2)}x`;

// Rounded up, for a ratio whose target is a ceiling.
export const formatCost = (ratio) => `${(Math.ceil(ratio * 100) / 100).toFixed(2)}x`;

/** Lays out rows of strings as a Markdown table that also lines up in a terminal. The first row is the heading. */
export function formatTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(3, ...rows.map((row) => row[column].length)));
  const pad = (cell, column) => (column === 0 ? cell.padEnd(widths[column]) : cell.padStart(widths[column]));
  const rule = widths.map((width, column) => (column === 0 ? '-'.repeat(width) : `${'-'.repeat(width - 1)}:`));
  return [rows[0], rule, ...rows.slice(1)].map((row) => `| ${row.map(pad).join(' | ')} |`).join('\n');
}
