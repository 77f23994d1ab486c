import { constants } from 'node:os';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

let controller: AbortController | undefined;
let received: NodeJS.Signals | undefined;

/**
 * Fires at the first Ctrl-C or SIGTERM, for a verb that has something to clean up. A second one ends the process at
 * once, which a store survives as it does any crash. So does the first, in a verb that never asks for this.
 */
export function interruption(): AbortSignal {
  if (controller === undefined) {
    controller = new AbortController();
    for (const name of STOP_SIGNALS) process.on(name, interrupt);
  }
  return controller.signal;
}

/** What a shell reports for a process that the signal ended. */
export function interruptedExitCode(): number | undefined {
  return received && 128 + constants.signals[received];
}

function interrupt(signal: NodeJS.Signals): void {
  received = signal;
  for (const name of STOP_SIGNALS) process.off(name, interrupt);
  controller?.abort();
}
