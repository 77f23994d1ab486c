#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { EXIT_HELP, reportFailure } from './exit.js';
import { examples } from './flags.js';
import { print, printableLines, setQuiet } from './terminal/output.js';
import { VERBS } from './verbs.js';

const { version } = createRequire(import.meta.url)('../../package.json');

// Verbs inherit these settings, so they come first.
const program = new Command('runfold')
  .description('Load, merge and inspect runfold stores. A store is a folder.')
  .version(version)
  .option('-q, --quiet', 'show no progress and no summary; warnings and errors stay')
  .on('option:quiet', setQuiet)
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({
    writeOut: (text) => void print(text).catch(fail),
    outputError: (text, write) => write(printableLines(text.replace(/^error:/, 'runfold:'))),
  })
  .exitOverride();

for (const register of VERBS) register(program);
for (const verb of program.commands) verb.showHelpAfterError(`See: runfold ${verb.name()} --help`);

program.showHelpAfterError('See: runfold --help').addHelpText(
  'after',
  examples({
    'Sum a column by key': 'import sales orders.csv --key city --value amount --as delta',
    'Read one total': 'get sales Oslo',
    'See what a verb takes': 'import --help',
  }) + EXIT_HELP,
);

function fail(error: unknown): void {
  process.exitCode = reportFailure(error);
}

/** Resolves when the command has ended. */
export const finished = program.parseAsync().catch(fail);
