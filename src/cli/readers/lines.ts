// Each line as a key, exactly as it stands, which is how `sort | uniq -c` sees a log.

import type { TableLayout } from '../../engine/bulk/table-splitter.js';
import { undecodable } from './decode.js';
import type { RowReader, Sink } from './reader.js';

export class LineReader implements RowReader {
  line = 1;

  constructor(private readonly sink: Sink) {}

  get layout(): TableLayout {
    return {
      key: [{ column: 0, reading: 'text', ifMissing: 'keep' }],
      value: [{ column: 0, reading: 'one', ifMissing: 'keep' }],
      wantsNormalKeys: !this.sink.hasWarned('unicode'),
    };
  }

  read(text: string): number {
    return forEachLine(this, text, this.sink, (line) => this.sink.add([line, 1]));
  }
}

/** Passes on the whole lines at the start of `text`, and returns how long they were. */
export function forEachLine(reader: RowReader, text: string, sink: Sink, take: (line: string) => void): number {
  const isSound = text.isWellFormed();
  let at = 0;
  for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', at)) {
    const line = text.slice(at, end);
    sink.line = reader.line++;
    try {
      if (!isSound && !line.isWellFormed()) throw undecodable();
      take(line);
    } catch (error) {
      sink.refuse(error);
    }
    at = end + 1;
  }
  return at;
}
