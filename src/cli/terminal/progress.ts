import type { LongCallOptions, Progress } from '../../index.js';
import { interruption } from '../signals.js';
import { canShowStatus, clearStatus, showStatus } from './output.js';
import { counted, formatBytes, formatDuration } from './units.js';

const REDRAW_MS = 100;
const BAR_WIDTH = 12;

/**
 * Runs a long call with a line of progress on a terminal, and with Ctrl-C as its signal.
 *
 * `await withProgress('Merging', (watch) => mergeStores(inputs, output, watch))`
 */
export async function withProgress<T>(doing: string, call: (watch: Required<LongCallOptions>) => Promise<T>): Promise<T> {
  const startMs = performance.now();
  let latest: Progress = { records: 0, bytes: 0, totalBytes: undefined };
  const draw = (): void => showStatus(`${doing} ${describeProgress(latest, performance.now() - startMs)}`);
  const timer = canShowStatus() ? setInterval(draw, REDRAW_MS).unref() : undefined;
  const onProgress = (progress: Progress): void => {
    latest = progress;
  };
  try {
    return await call({ onProgress, signal: interruption() });
  } finally {
    clearInterval(timer);
    clearStatus();
  }
}

function describeProgress({ records, bytes, totalBytes }: Progress, elapsedMs: number): string {
  const perSecond = 1000 / elapsedMs;
  const pace =
    records > 0
      ? `${counted(records, 'row')}, ${counted(records * perSecond, 'row')}/s`
      : `${formatBytes(bytes)}, ${formatBytes(Math.round(bytes * perSecond))}/s`;
  if (!totalBytes || bytes === 0) return `${pace}, ${formatDuration(elapsedMs)} so far`;
  const share = Math.min(bytes / totalBytes, 1);
  const bar = '█'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
  const left = share < 1 ? `${formatDuration(elapsedMs / share - elapsedMs)} left` : 'finishing';
  return `${bar} ${Math.floor(share * 100)}% ${pace}, ${left}`;
}
