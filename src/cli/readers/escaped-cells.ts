// Rows as MySQL and PostgreSQL write them, in which a backslash escapes the next character. csv-parse knows such escapes
// only inside quotes, and does not turn \n into a line break.

const ESCAPES: Record<string, string> = { t: '\t', n: '\n', r: '\r', b: '\b', f: '\f', v: '\v', 0: '\0', Z: '\x1a' };

export interface EscapedRow {
  readonly cells: string[];
  readonly end: number;
}

/** The row at `start`. It is 'open' if it goes on beyond the text, and 'bad' if text follows a closing quote. */
export function cutEscaped(
  text: string,
  start: number,
  delimiter: string,
  quotes: boolean,
): EscapedRow | 'open' | 'bad' {
  const cells: string[] = [];
  const endsCell = (at: number): boolean => at >= text.length || text[at] === delimiter || text[at] === '\n';
  const afterSpaces = (at: number): number => {
    while (!endsCell(at) && /\s/.test(text[at])) at++;
    return at;
  };
  for (let at = start; ; at++) {
    const from = afterSpaces(at);
    if (quotes && text[from] === '"') {
      for (at = from + 1; at < text.length && (text[at] !== '"' || text[at + 1] === '"'); ) {
        at += text[at] === '\\' || text[at] === '"' ? 2 : 1;
      }
      cells.push(text.slice(from + 1, at).replace(/\\[\s\S]|""/g, unescaped));
      at = afterSpaces(at + 1);
      if (!endsCell(at)) return 'bad';
    } else {
      for (at = from; !endsCell(at); ) at += text[at] === '\\' ? 2 : 1;
      const raw = text.slice(from, at);
      // The last of the spaces that are trimmed may be escaped.
      const cell = raw.slice(0, raw.trimEnd().length + (trailingBackslashes(raw.trimEnd()) % 2));
      cells.push(cell === '\\N' ? '' : cell.replace(/\\[\s\S]/g, unescaped));
    }
    if (at >= text.length) return 'open';
    if (text[at] === '\n') return { cells, end: at + 1 };
  }
}

function unescaped(pair: string): string {
  return ESCAPES[pair[1]] ?? pair[1];
}

function trailingBackslashes(text: string): number {
  let count = 0;
  while (text[text.length - 1 - count] === '\\') count++;
  return count;
}
