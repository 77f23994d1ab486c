import type { Server, ServerResponse } from 'node:http';
import { Server as NetServer, type Socket } from 'node:net';
import { answerToUnread } from './errors.js';

/**
 * Ends a server's connections without cutting a request short. Node's own `close` drops an answer that is still being
 * sent, and waits for a connection on which nothing was ever asked.
 */
export class Connections {
  readonly #server: Server;
  /** The answers that each connection is still owed. */
  readonly #owed = new Map<Socket, Set<ServerResponse>>();
  #isClosing = false;

  constructor(server: Server) {
    this.#server = server;
    server.on('connection', (socket) => {
      this.#owed.set(socket, new Set());
      socket.on('close', () => this.#owed.delete(socket));
    });
    server.on('request', ({ socket }, response) => {
      this.#owed.get(socket)?.add(response);
      response.on('close', () => {
        this.#owed.get(socket)?.delete(response);
        if (this.#isClosing) this.#windDown(socket);
      });
    });
    server.on('clientError', (error, socket) => {
      // An answer now would be taken for the one that is owed.
      if (socket.writable && this.#owed.get(socket as Socket)?.size === 0) socket.write(answerToUnread(error));
      socket.destroy();
    });
  }

  /** Takes no more connections, and resolves when all have ended. Those left after `graceMs` are cut. */
  async close(graceMs: number): Promise<void> {
    this.#isClosing = true;
    const closed = new Promise((resolve) => NetServer.prototype.close.call(this.#server, resolve));
    for (const socket of this.#owed.keys()) this.#windDown(socket);
    const timer = setTimeout(() => this.#server.closeAllConnections(), graceMs);
    await closed;
    clearTimeout(timer);
  }

  #windDown(socket: Socket): void {
    const last = [...(this.#owed.get(socket) ?? [])].at(-1);
    if (last === undefined) socket.destroy();
    else if (!last.headersSent) last.setHeader('Connection', 'close');
  }
}
