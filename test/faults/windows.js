// The simulated disk under Windows' rules, at their strictest, with a virus scanner that looks at what is written.

import { SimulatedHost, systemError } from './host.js';

const SCAN_MS = [3, 40, 40, 1000, 3000];

export class WindowsHost extends SimulatedHost {
  /** The share of the files, and of the new folders, that the scanner opens once they are written. */
  scanShare = 0;
  /** NTFS does. Other file systems and network shares may refuse. */
  syncsFolders = true;
  /** The paths of files that were removed while open. Each stays listed, and refuses every call, until it is closed. */
  #pending = new Set();
  /** What the scanner has open, as `{ path, untilMs, allowsRemoval }`. */
  #scans = new Set();
  #random;

  constructor(random, root) {
    super(random, root);
    this.#random = random;
  }

  /** Has the scanner open a file or folder. Unless it `allowsRemoval`, removing that fails meanwhile. */
  scan(path, ms, allowsRemoval = true) {
    this.#scans.add({ path, untilMs: this.nowMs() + ms, allowsRemoval });
  }

  /** Another process on the same machine, whose calls do not fail. */
  neighbour(random) {
    const host = new WindowsHost(random, this.root);
    [host.#pending, host.#scans] = [this.#pending, this.#scans];
    return Object.assign(host, { descriptors: this.descriptors, nowMs: () => this.nowMs() });
  }

  /** The scanner outlives the process. */
  afterKill() {
    const host = new WindowsHost(this.#random, this.root.copy());
    for (const { path, untilMs, allowsRemoval } of this.#scans) host.scan(path, untilMs - this.nowMs(), allowsRemoval);
    for (const path of this.#pending) host.unlink(path);
    return Object.assign(host, { scanShare: this.scanShare, syncsFolders: this.syncsFolders });
  }

  open(path, mode) {
    this.#refusePending(path);
    return super.open(path, mode);
  }

  close(descriptor) {
    const { path, mode } = this.descriptors.get(descriptor);
    const isNew = mode === 'directory' ? path.endsWith('.runfold-partial') : mode !== 'read';
    if (isNew && !this.#pending.has(path) && this.#random.chance(this.scanShare)) {
      this.scan(path, this.#random.pick(SCAN_MS), mode !== 'directory' && this.#random.chance(0.7));
    }
    super.close(descriptor);
    this.#settle();
  }

  identify(file) {
    this.#refusePending(file);
    return super.identify(file);
  }

  sync(descriptor) {
    this.#refuseFolder(descriptor);
    super.sync(descriptor);
  }

  async syncLater(descriptor) {
    this.#refuseFolder(descriptor);
    await super.syncLater(descriptor);
  }

  list(path) {
    this.#settle();
    return super.list(path);
  }

  rename(from, to) {
    this.#settle();
    if (this.#isOpen(from) || this.#isOpen(to)) throw systemError('EPERM');
    super.rename(from, to);
  }

  remove(path) {
    this.#refusePending(path);
    if ([...this.#scans].some((scan) => scan.path === path && !scan.allowsRemoval)) throw systemError('EBUSY');
    super.remove(path);
  }

  unlink(path) {
    if (this.#isOpen(path)) this.#pending.add(path);
    else super.unlink(path);
  }

  /** Whether anybody has it open, or anything in it. What is open cannot be renamed, so its path is still good. */
  #isOpen(path) {
    return [...this.descriptors.values(), ...this.#scans].some((open) => `${open.path}/`.startsWith(`${path}/`));
  }

  #refusePending(path) {
    this.#settle();
    if (this.#pending.has(path)) throw systemError('EPERM');
  }

  #refuseFolder(descriptor) {
    if (!this.syncsFolders && this.descriptors.get(descriptor).mode === 'directory') throw systemError('EPERM');
  }

  /** Ends the scans whose time is up, and the removals that nothing holds back any more. */
  #settle() {
    for (const scan of this.#scans) if (scan.untilMs <= this.nowMs()) this.#scans.delete(scan);
    for (const path of this.#pending) if (!this.#isOpen(path) && this.#pending.delete(path)) super.unlink(path);
  }
}
