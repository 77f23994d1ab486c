// A store's shape, drawn in text. Across is the key space, stretched so that each column holds as many bytes.

import type { IntervalLayout, RunLayout } from '../../index.js';
import { formatBytes, formatCount } from '../terminal/units.js';

/** Neighbours take turns, so that it shows where one interval ends and the next begins. */
const INTERVAL_MARKS = ['█', '▒'];
const GAP_MARK = '·';
const MIN_WIDTH = 16;

export function totalsOf(runs: readonly RunLayout[]): { records: number; bytes: number } {
  const sum = (field: 'records' | 'bytes'): number => runs.reduce((total, run) => total + run[field], 0);
  return { records: sum('records'), bytes: sum('bytes') };
}

/** A line for each run, newest on top, then the depth at each place and the keys at both ends. */
export function drawRuns(runs: readonly RunLayout[], ends: readonly [string, string], columns: number): string[] {
  const labels = runs.map((run, index) => (run.base ? 'base' : `run ${index + 1}`));
  const sizes = aligned([
    ['size', 'records', 'intervals'],
    ...runs.map((run) => [formatBytes(run.bytes), formatCount(run.records), formatCount(run.intervals.length)]),
  ]);
  const margin = Math.max('depth'.length, ...labels.map((label) => label.length)) + 1;
  const width = Math.max(columns - 1 - margin - sizes[0].length, MIN_WIDTH);
  const bars = runs.map((run) => barOf(run.intervals, width));
  const line = (label: string, bar: string, size = ''): string => label.padEnd(margin) + bar + size;
  const [first, last] = ends.map((key) => shortened(key, (width >> 1) - 1));
  return [
    line('', ' '.repeat(width), sizes[0]),
    ...bars.map((bar, index) => line(labels[index], bar, sizes[index + 1])),
    line('depth', depthsOf(runs, width)),
    line('keys', first + last.padStart(width - first.length)),
  ];
}

/** Even the narrowest interval gets a column. */
function barOf(intervals: readonly IntervalLayout[], width: number): string {
  const marks: string[] = Array(width).fill(GAP_MARK);
  for (const [index, { from, to }] of intervals.entries()) {
    const start = Math.min(Math.round(from * width), width - 1);
    marks.fill(INTERVAL_MARKS[index % 2], start, Math.max(Math.round(to * width), start + 1));
  }
  return marks.join('');
}

/** How many runs lie over the middle of each column. `+` is ten or more. */
function depthsOf(runs: readonly RunLayout[], width: number): string {
  return Array.from({ length: width }, (_, column) => {
    const place = (column + 0.5) / width;
    const depth = runs.filter((run) => run.intervals.some(({ from, to }) => from <= place && place < to)).length;
    return depth > 9 ? '+' : depth;
  }).join('');
}

function aligned(rows: readonly string[][]): string[] {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.map((row) => row.map((cell, column) => cell.padStart(widths[column] + 2)).join(''));
}

function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1).toWellFormed()}…` : text;
}
