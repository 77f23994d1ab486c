import { AbstractSnapshot } from 'abstract-level';
import type { Snapshot } from '../../index.js';

// Its published type leaves out the constructor.
const Base = AbstractSnapshot as new (options: object) => AbstractSnapshot;

export class LevelSnapshot extends Base {
  readonly reader: Snapshot<Uint8Array>;

  constructor(reader: Snapshot<Uint8Array>, options: object) {
    super(options);
    this.reader = reader;
  }

  async _close(): Promise<void> {
    this.reader.close();
  }
}
