import type { Server, ServerResponse } from 'node:http';
import { Server as NetServer, type Socket } from 'node:net';
import { answerToUnread, bareAnswer } from './errors.js';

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
      this.#refuse(socket as Socket, answerToUnread(error));
    });
    server.on('connect', ({ socket }) =>
      this.#refuse(socket, bareAnswer(501, 'This is no proxy, so it takes no CONNECT.')),
    );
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

  #refuse(socket: Socket, answer: string): void {
    const [owed] = this.#owed.get(socket) ?? [];
    // It would be taken for the first answer that is owed, which is right only if that request's body is at fault.
    if (socket.writable && (owed === undefined || !(owed.req.complete || owed.headersSent))) socket.write(answer);
    socket.destroy();
  }

  #windDown(socket: Socket): void {
    const last = [...(this.#owed.get(socket) ?? [])].at(-1);
    if (last === undefined) socket.destroy();
    else if (!last.headersSent) last.setHeader('Connection', 'close');
  }
}
