import { ACCENT, element, INK, svgDocument, text } from '../../lib/charts/svg.js';
import { SUBJECT } from '../../lib/engines/index.js';
import { formatCount, formatRatio } from '../../lib/format.js';
import { measuredRows, RATE_ROWS, ratioTo } from './rows.js';

const MARGIN = 12;
const COLUMNS = 2;
const COLUMN_GAP = 36;
const PANEL_WIDTH = 410;
const NAME_WIDTH = 112;
const RATE_WIDTH = 52;
const BAR_PITCH = 20;
const HEADER_HEIGHT = 58;

/** One workload. Each panel has its own linear scale from zero, since the rates lie far apart. */
function panel(results, { figure, label }, left, top) {
  const entries = Object.entries(results.engines).filter(([, { figures }]) => figure in figures);
  const fastest = Math.max(...entries.map(([, { figures }]) => figures[figure]));
  const parts = [text(left, top + 12, label, { 'font-weight': 700 })];

  const ratio = ratioTo(results, figure, 'best');
  if (ratio !== undefined) {
    const style = { 'text-anchor': 'end', fill: ratio >= 1 ? ACCENT : INK };
    parts.push(text(left + PANEL_WIDTH, top + 12, `${formatRatio(ratio)} the best peer`, style));
  }
  for (const [row, [engine, { figures, saved }]] of entries.entries()) {
    const x = left + NAME_WIDTH;
    const y = top + 23 + row * BAR_PITCH;
    const width = Math.max(1, (figures[figure] / fastest) * (PANEL_WIDTH - NAME_WIDTH - RATE_WIDTH));
    const style = engine === SUBJECT ? { fill: ACCENT, 'font-weight': 700 } : {};
    parts.push(
      text(x - 8, y + 11.5, saved ? `${engine}*` : engine, { 'text-anchor': 'end', ...style }),
      element('rect', {
        x,
        y,
        width,
        height: 14,
        rx: 2,
        ...(engine === SUBJECT ? { fill: ACCENT } : { opacity: 0.6 }),
      }),
      text(x + width + 6, y + 11.5, formatCount(figures[figure]), style),
    );
  }
  return parts;
}

/** Draws the race's results as SVG: a panel of bars for each rate, or only for those named in `figures`. */
export function raceChart(results, { figures } = {}) {
  const rows = measuredRows(RATE_ROWS, results).filter(({ figure }) => !figures || figures.includes(figure));
  if (rows.length === 0) throw new Error('The results hold none of the rates to draw');
  const engines = Object.values(results.engines);
  const panelHeight = 42 + engines.length * BAR_PITCH;
  const title = `Operations a second in a race of ${formatCount(results.records)} records (longer is better)`;
  const note = engines.some(({ saved }) => saved) ? '. * From an earlier run' : '';

  const panels = rows.flatMap((row, index) => {
    const left = MARGIN + (index % COLUMNS) * (PANEL_WIDTH + COLUMN_GAP);
    return panel(results, row, left, HEADER_HEIGHT + Math.floor(index / COLUMNS) * panelHeight);
  });
  const width = 2 * MARGIN + COLUMNS * PANEL_WIDTH + (COLUMNS - 1) * COLUMN_GAP;
  const height = HEADER_HEIGHT + Math.ceil(rows.length / COLUMNS) * panelHeight;
  return svgDocument({ width, height, title }, [
    text(MARGIN, 22, title, { 'font-size': 16, 'font-weight': 700 }),
    text(MARGIN, 41, results.hardware + note, { 'font-size': 12 }),
    ...panels,
  ]);
}
