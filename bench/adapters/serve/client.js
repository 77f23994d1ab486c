// A keep-alive HTTP client that does next to nothing, because it shares the machine with the server under test.

import { once } from 'node:events';
import { connect } from 'node:net';

export class Client {
  #socket;
  #received = '';
  #waiting;

  static async connect(port) {
    const client = new Client(connect({ port, host: '127.0.0.1', noDelay: true }));
    await once(client.#socket, 'connect');
    return client;
  }

  constructor(socket) {
    this.#socket = socket.setEncoding('latin1');
    socket.on('data', (text) => this.#receive(text));
    socket.on('error', (error) => this.#waiting?.reject(error));
    socket.on('close', () => this.#waiting?.reject(new Error('The server closed a connection')));
  }

  /** Resolves to `{ status, body }`. All text is ASCII. */
  send(method, path, body) {
    const fields = body === undefined ? '' : `Content-Type: application/json\r\nContent-Length: ${body.length}\r\n`;
    this.#socket.write(`${method} ${path} HTTP/1.1\r\nHost: localhost\r\n${fields}\r\n${body ?? ''}`);
    return new Promise((resolve, reject) => {
      this.#waiting = { resolve, reject };
    });
  }

  close() {
    this.#socket.destroy();
  }

  #receive(text) {
    this.#received += text;
    const received = this.#received;
    const bodyStart = received.indexOf('\r\n\r\n') + 4;
    if (bodyStart < 4 || received.length < bodyStart + Number(/^content-length: (\d+)/im.exec(received)?.[1] ?? 0))
      return;
    this.#received = '';
    this.#waiting.resolve({ status: Number(received.slice(9, 12)), body: received.slice(bodyStart) });
  }
}
