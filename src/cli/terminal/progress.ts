import type { LongCallOptions, Progress } from '../../index.js';
import { interruption } from '../signals.js';
import { clearStatus, showStatus } from './output.js';
import { counted, formatBytes, formatDuration } from './units.js';

const REDRAW_MS = 100;
const BAR_WIDTH = 12;

/** Shows on a terminal, once the work has taken a moment, and nowhere else. */
export class ProgressLine {
  readonly #doing: string;
  readonly #startMs = performance.now();
  /** Keeps the line alive through the stretches of which the engine reports nothing. */
  readonly #timer = setInterval(() => this.#draw(), REDRAW_MS).unref();
  #drawnMs = this.#startMs;
  #latest: Progress = { records: 0, bytes: 0, totalBytes: undefined };

  constructor(doing: string) {
    this.#doing = doing;
  }

  update(progress: Progress): void {
    this.#latest = progress;
    // Work that never yields gives the timer no turn.
    if (performance.now() - this.#drawnMs > 2 * REDRAW_MS) this.#draw();
  }

  end(): void {
    clearInterval(this.#timer);
    clearStatus();
  }

  #draw(): void {
    this.#drawnMs = performance.now();
    showStatus(`${this.#doing} ${describeProgress(this.#latest, this.#drawnMs - this.#startMs)}`);
  }
}

/**
 * Runs a long call with a line of progress, and with Ctrl-C as its signal.
 *
 * `await withProgress('Merging', (watch) => mergeStores(inputs, output, watch))`
 */
export async function withProgress<T>(
  doing: string,
  call: (watch: Required<LongCallOptions>) => Promise<T>,
): Promise<T> {
  const line = new ProgressLine(doing);
  try {
    return await call({ onProgress: (progress) => line.update(progress), signal: interruption() });
  } finally {
    line.end();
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
