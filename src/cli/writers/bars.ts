// A bar chart, a line for each row. Bars start at zero, and those of negative numbers go left from there.

export interface Bar {
  readonly label: string;
  readonly score: number | bigint;
}

const GAP = '  ';
const MIN_LABEL_WIDTH = 4;
const MIN_BAR_WIDTH = 4;
const MAX_BAR_WIDTH = 60;
/** The end of a bar, by its eighths of a column. Unicode has far fewer blocks that lean to the right. */
const RIGHT_ENDS = ['', '▏', '▎', '▍', '▌', '▋', '▊', '▉'];
const LEFT_ENDS = ['', '▕', '▕', '▐', '▐', '▐', '█', '█'];

/** Where room is short, the bars and labels give way. A number is never cut. */
export async function drawBars(bars: readonly Bar[], columns: number): Promise<string[]> {
  const { default: widthOf } = await import('string-width');
  const figures = figuresOf(bars);
  // Some terminals wrap a line that fills their last column.
  const room = columns - 1 - GAP.length - (figures[0]?.length ?? 0);
  const labelRoom = room < 20 ? room : Math.max(Math.ceil(room * 0.6), room - GAP.length - MAX_BAR_WIDTH);
  const labels = bars.map(({ label }) => cut(label, Math.max(labelRoom, MIN_LABEL_WIDTH), widthOf));
  const labelWidth = largest(labels.map(({ width }) => width));
  const barWidth = Math.min(room - labelWidth - GAP.length, MAX_BAR_WIDTH);
  const blocks = barWidth < MIN_BAR_WIDTH ? [] : blocksOf(bars, barWidth);
  return labels.map(({ text, width }, row) =>
    [text + ' '.repeat(labelWidth - width), figures[row], blocks[row] ?? ''].join(GAP).trimEnd(),
  );
}

/** All of one length, with their decimal points in line. */
function figuresOf(bars: readonly Bar[]): string[] {
  const parts = bars.map(({ score }) => {
    const [, whole, rest] = /^([^.]*)(.*)$/.exec(String(score)) as RegExpExecArray;
    return [whole.length > 40 ? whole : whole.replace(/\B(?=(\d{3})+$)(?<!e.*)/g, ','), rest];
  });
  const [left, right] = [0, 1].map((side) => largest(parts.map((part) => part[side].length)));
  return parts.map(([whole, rest]) => whole.padStart(left) + rest.padEnd(right));
}

function blocksOf(bars: readonly Bar[], width: number): string[] {
  const numbers = bars.map(({ score }) => Number(score));
  // An infinity is as long as the longest of the others.
  const unit = largest(numbers.filter(Number.isFinite).map(Math.abs)) || 1;
  const shares = numbers.map((number) => Math.max(-1, Math.min(number / unit, 1)));
  const [below, above] = [largest(shares.map((share) => -share)), largest(shares)];
  // With bars on both sides, each side is rounded up to whole columns.
  const scale = (below > 0 && above > 0 ? width - 2 : width) / (below + above || 1);
  const zero = Math.min(Math.ceil(below * scale), width);
  return shares.map((share) => {
    const eighths = share === 0 ? 0 : Math.max(Math.round(Math.abs(share) * scale * 8), 1);
    const whole = '█'.repeat(eighths >> 3);
    return share < 0
      ? (LEFT_ENDS[eighths & 7] + whole).padStart(zero)
      : ' '.repeat(zero) + whole + RIGHT_ENDS[eighths & 7];
  });
}

const characters = new Intl.Segmenter();

/** Never inside what shows as one character. */
function cut(label: string, room: number, widthOf: (text: string) => number): { text: string; width: number } {
  let [text, width] = ['', 0];
  let shortened = { text: '…', width: 1 };
  for (const { segment } of characters.segment(label)) {
    text += segment;
    width += widthOf(segment);
    if (width > room) return shortened;
    if (width < room) shortened = { text: `${text}…`, width: width + 1 };
  }
  return { text, width };
}

/** At least 0. There may be too many for `Math.max` to take at once. */
function largest(numbers: readonly number[]): number {
  return numbers.reduce((most, number) => Math.max(most, number), 0);
}
