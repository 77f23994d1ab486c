import { DirectoryNode, FileNode } from './disk.js';

export function systemError(code) {
  return Object.assign(new Error(`${code} (simulated)`), { code });
}

/** Hosts may share their open files, as the processes of one machine do. */
let lastDescriptor = 0;

/** The engine's `Host` over a simulated disk, with a clock that moves only as the event loop turns. */
export class SimulatedHost {
  /** Hears of each call before it acts. It may return an error code, or `'short'` to halve a read or write. */
  onCall = () => undefined;
  /** Hears of each change to the disk after it is made. */
  onChange = () => {};
  descriptors = new Map();
  #random;
  #clockMs = 0;
  #timers = new Set();

  constructor(random, root = new DirectoryNode()) {
    this.#random = random;
    this.root = root;
  }

  /** What the next process finds once this one is killed. */
  afterKill() {
    return new SimulatedHost(this.#random, this.root.copy());
  }

  open(path, mode) {
    this.#call(mode === 'create' ? 'create' : 'open', path);
    const { directory, name, node: found } = this.#find(path);
    const node = found ?? new FileNode();
    if (found === undefined && mode !== 'create' && mode !== 'lock') throw systemError('ENOENT');
    if (found !== undefined && mode === 'create') throw systemError('EEXIST');
    if (found === undefined) this.#change(directory, { added: name, node });
    this.descriptors.set(++lastDescriptor, { node, path, mode });
    return lastDescriptor;
  }

  close(descriptor) {
    this.descriptors.delete(descriptor);
  }

  read(descriptor, into, start, length, position) {
    const { node, path } = this.#opened(descriptor);
    const count = this.#call('read', path, position, length) === 'short' ? Math.ceil(length / 2) : length;
    const piece = node.now.subarray(position, position + count);
    into.set(piece, start);
    return piece.length;
  }

  write(descriptor, from, start, length, position) {
    const { node, path, mode } = this.#opened(descriptor);
    if (mode === 'read') throw systemError('EBADF');
    const asked = this.#call('write', path) === 'short' ? Math.ceil(length / 2) : length;
    const count = Math.min(asked, node.now.length + this.#freeBytes() - position);
    if (count <= 0) throw systemError('ENOSPC');
    this.#change(node, { position, piece: Buffer.from(from.subarray(start, start + count)) });
    return count;
  }

  size(descriptor) {
    const { node, path } = this.#opened(descriptor);
    this.#call('size', path);
    return node.now.length;
  }

  truncate(descriptor, length) {
    const { node, path } = this.#opened(descriptor);
    this.#call('truncate', path);
    this.#change(node, { length });
  }

  identify(file) {
    const node = typeof file === 'number' ? this.#opened(file).node : this.#existing(file);
    return String(node.id);
  }

  space() {
    return { freeBytes: this.#freeBytes(), totalBytes: this.root.capacity ?? Infinity };
  }

  /** Makes the disk just large enough for what it holds, and `freeBytes` more. */
  shrink(freeBytes) {
    this.root.capacity = 2 ** 40;
    this.root.capacity -= this.#freeBytes() - freeBytes;
  }

  sync(descriptor) {
    const opened = this.#opened(descriptor);
    this.#sync(opened, [...opened.node.unsynced]);
  }

  async syncLater(descriptor) {
    const opened = this.#opened(descriptor);
    const changes = [...opened.node.unsynced];
    await this.#delay();
    this.#sync(opened, changes);
  }

  tryLock(descriptor, shared) {
    const own = this.#opened(descriptor);
    this.#call('lock', own.path);
    const others = [...this.descriptors.values()].filter((other) => other !== own && other.node === own.node);
    if (others.some(({ lock }) => lock === 'sole' || (lock === 'shared' && !shared))) return false;
    own.lock = shared ? 'shared' : 'sole';
    return true;
  }

  list(path) {
    this.#call('list', path);
    const node = this.#existing(path);
    if (node instanceof FileNode) throw systemError('ENOTDIR');
    return [...node.now.keys()];
  }

  makeDirectory(path) {
    this.#call('create', path);
    const { directory, name, node } = this.#find(path);
    if (node !== undefined) throw systemError('EEXIST');
    this.#change(directory, { added: name, node: new DirectoryNode() });
  }

  removeDirectory(path) {
    if (this.#existing(path).now.size > 0) throw systemError('ENOTEMPTY');
    this.remove(path);
  }

  realPath(path) {
    this.#existing(path);
    return path;
  }

  /** Within one directory, which is all that the engine does. */
  rename(from, to) {
    this.#call('rename', from);
    const { directory, name } = this.#find(from);
    this.#change(directory, { removed: name, added: this.#find(to).name, node: this.#existing(from) });
  }

  remove(path) {
    this.#call('remove', path);
    this.#existing(path);
    this.unlink(path);
  }

  /** What `remove` does to the disk. */
  unlink(path) {
    const { directory, name } = this.#find(path);
    this.#change(directory, { removed: name });
  }

  async removeLater(path) {
    await this.#delay();
    this.remove(path);
  }

  descriptorLimit() {
    return 256;
  }

  nowMs() {
    this.#clockMs += 0.05;
    return this.#clockMs;
  }

  sleep(ms) {
    this.#clockMs += ms;
  }

  after(ms, keepAlive, callback) {
    const timer = { atMs: this.#clockMs + ms, callback };
    this.#timers.add(timer);
    if (keepAlive) this.pass(ms);
    return () => this.#timers.delete(timer);
  }

  /** Lets some time go by, over a few turns. */
  async pass(ms) {
    for (let turn = 0; turn < 4; turn++) {
      await new Promise(setImmediate);
      this.#clockMs += ms / 4 + 0.01;
      for (const timer of [...this.#timers]) {
        if (timer.atMs <= this.#clockMs && this.#timers.delete(timer)) timer.callback();
      }
    }
  }

  /** The calls that are made while some seconds go by. None of them fails. */
  async laterCalls() {
    const calls = [];
    this.onCall = (...call) => void calls.push(call);
    await this.pass(10_000);
    return calls;
  }

  /** A file that has lost its name keeps its space while it is open. */
  #freeBytes() {
    if (this.root.capacity === undefined) return Infinity;
    const nodes = new Set([this.root, ...[...this.descriptors.values()].map(({ node }) => node)]);
    let bytes = this.root.capacity;
    for (const node of nodes) {
      if (node instanceof FileNode) bytes -= node.now.length;
      else for (const child of node.now.values()) nodes.add(child);
    }
    return Math.max(bytes, 0);
  }

  async #delay() {
    for (let turns = this.#random.pick([1, 1, 2, 3, 12]); turns > 0; turns--) await new Promise(setImmediate);
  }

  #sync({ node, path }, changes) {
    try {
      this.#call('sync', path);
    } catch (error) {
      node.failSync();
      throw error;
    }
    node.sync(changes);
    this.onChange();
  }

  #call(...call) {
    const fault = this.onCall(...call);
    if (fault !== undefined && fault !== 'short') throw systemError(fault);
    return fault;
  }

  #change(node, change) {
    node.change(change);
    this.onChange();
  }

  #opened(descriptor) {
    const opened = this.descriptors.get(descriptor);
    if (opened === undefined) throw systemError('EBADF');
    return opened;
  }

  #existing(path) {
    const { node } = this.#find(path);
    if (node === undefined) throw systemError('ENOENT');
    return node;
  }

  #find(path) {
    let place = { node: this.root };
    for (const name of path.split(/[\\/]/).slice(1).filter(Boolean)) {
      if (!(place.node instanceof DirectoryNode)) throw systemError(place.node ? 'ENOTDIR' : 'ENOENT');
      place = { directory: place.node, name, node: place.node.now.get(name) };
    }
    return place;
  }
}
