import { once } from 'node:events';
import type { Command } from 'commander';
import { reportFailure } from '../exit.js';
import { examples, size, wholeNumber } from '../flags.js';
import { interruption } from '../signals.js';
import { addStoreFlags, type StoreFlags, storeOptions } from '../stores.js';
import { print, say } from '../terminal/output.js';

interface ServeFlags extends StoreFlags {
  port: number;
  host: string;
  collection: string;
  maxBody?: number;
}

const DEFAULT_MAX_BODY_BYTES = 8 * 1024 * 1024;

const TOKEN_HELP = `

Environment:
  RUNFOLD_TOKEN  a secret that every request must send, as "Authorization: Bearer TOKEN"`;

export function registerServe(program: Command): void {
  const verb = program
    .command('serve')
    .description('offer documents and counters over HTTP')
    .argument('<store>', "the store's folder, which is created if it is missing")
    .option('--port <number>', 'the port, or 0 for any free one', wholeNumber(0, 65535), 8080)
    .option('--host <address>', 'the address to listen on; any but loopback needs RUNFOLD_TOKEN', '127.0.0.1')
    .option('--collection <name>', 'the name of the documents and counters within the store', 'default')
    .option('--max-body <size>', 'the largest request body (default: 8M)', size('1K', '64M'))
    .addHelpText(
      'after',
      examples({
        'Serve this machine; then try: curl localhost:8080/documents/': 'serve shop',
        'Serve the network, with RUNFOLD_TOKEN set': 'serve shop --host 0.0.0.0 --port 9000',
      }) + TOKEN_HELP,
    )
    .action(run);
  addStoreFlags(verb);
}

async function run(path: string, flags: ServeFlags): Promise<void> {
  const { serve } = await import('../../adapters/http/server.js');
  const stopped = once(interruption(), 'abort');
  const { host, port, collection, maxBody: maxBodyBytes = DEFAULT_MAX_BODY_BYTES } = flags;
  const token = process.env.RUNFOLD_TOKEN;
  const store = storeOptions(flags);
  const server = await serve(path, { host, port, token, collection, maxBodyBytes, store, onError: reportFailure });
  try {
    await print(`Listening on ${server.url}/\n`);
    await stopped;
    say('Finishing the open requests.');
  } finally {
    await server.close();
  }
}
