// How the command ends: what a failure says, and its exit code.

import { CommanderError } from 'commander';
import { CORRUPTION_ADVICE, type ErrorCode, RunfoldError } from '../engine/util/errors.js';
import { interruptedExitCode } from './signals.js';
import { printableLines, warn } from './terminal/output.js';

export const EXIT = { absent: 1, usage: 2, data: 3, path: 4, locked: 5, damage: 6, system: 7, bug: 70 } as const;

export const EXIT_HELP = `

Exit codes:
  0 done           2 wrong command line    4 path missing or in the way   6 damaged store
  1 no such key    3 bad row or value      5 store in use                 7 system error`;

const EXIT_OF: Record<ErrorCode, number> = {
  RUNFOLD_INVALID_OPTION: EXIT.usage,
  RUNFOLD_OPERATOR_MISMATCH: EXIT.usage,
  RUNFOLD_INVALID_KEY: EXIT.data,
  RUNFOLD_INVALID_VALUE: EXIT.data,
  RUNFOLD_TOO_LARGE: EXIT.data,
  RUNFOLD_DELTA_MISMATCH: EXIT.data,
  RUNFOLD_CONFLICT: EXIT.data,
  RUNFOLD_COMPACTED: EXIT.data,
  RUNFOLD_NOT_FOUND: EXIT.path,
  RUNFOLD_EXISTS: EXIT.path,
  RUNFOLD_LOCKED: EXIT.locked,
  RUNFOLD_CORRUPTION: EXIT.damage,
  RUNFOLD_UNSUPPORTED_VERSION: EXIT.damage,
  RUNFOLD_IO: EXIT.system,
  RUNFOLD_ABORTED: EXIT.system,
  RUNFOLD_CLOSED: EXIT.bug,
  RUNFOLD_READ_ONLY: EXIT.bug,
};

/** Says what went wrong, and returns the exit code. Only a bug gets a stack trace. */
export function reportFailure(error: unknown): number {
  // Commander has had its say already.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT.usage;
  if (!(error instanceof RunfoldError)) {
    warn('This is a bug in runfold. Please report it, with these lines:');
    process.stderr.write(printableLines(`${error instanceof Error ? error.stack : String(error)}\n`));
    return EXIT.bug;
  }
  if (error.action === 'list' && (error.cause as NodeJS.ErrnoException | undefined)?.code === 'ENOTDIR') {
    warn(`${error.file} is a file, or lies in one. A store is a folder.`);
    return EXIT.path;
  }
  const interrupted = error.code === 'RUNFOLD_ABORTED' ? interruptedExitCode() : undefined;
  warn(interrupted === undefined ? inFlags(error.message) : 'Interrupted. No rows were changed.');
  return interrupted ?? EXIT_OF[error.code];
}

/** The engine's advice names calls and options. Here they are verbs and flags. */
function inFlags(message: string): string {
  return message
    .replace(CORRUPTION_ADVICE, 'Restore a backup, or save the rest with: runfold repair STORE OUT')
    .replace(" What it holds is in this error's `sides`.", '')
    .replace(/Use operator: \{ name: "(.*)", module \}\./, 'Name its module: --operator $1=FILE')
    .replace(/Use operator: "(\w+)"\./, 'Leave out --operator, or give --operator $1')
    .replace(/Use operator: (\{"fields".*\})\./, "Leave out --operator, or give --operator '$1'")
    .replace(/^operator\.(name|module)/, "The operator's $1");
}
