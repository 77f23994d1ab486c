import { formatCount } from '../format.js';
import { element, INK, SERIES_COLORS, svgDocument, text } from './svg.js';

const WIDTH = 880;
const HEIGHT = 420;
const PLOT = { left: 60, right: WIDTH - 28, top: 86, bottom: HEIGHT - 52 };

/** An axis from zero with round ticks, laid between two pixel positions. */
function axis(values, from, to) {
  const largest = Math.max(1, ...values);
  const magnitude = 10 ** Math.floor(Math.log10(largest / 6));
  const step = [1, 2, 5, 10].map((factor) => factor * magnitude).find((size) => largest / size <= 6);
  const steps = Math.ceil(largest / step);
  return {
    ticks: Array.from({ length: steps + 1 }, (_, index) => index * step),
    place: (value) => from + (value / (steps * step)) * (to - from),
  };
}

/**
 * Draws rate against store size as SVG.
 * @param {{ label: string, points: { records: number, rate: number }[] }[]} series
 */
export function lineChart(series, { title = 'Records a second against store size', subtitle = '' } = {}) {
  const points = series.flatMap((line) => line.points);
  if (points.length === 0) throw new Error('A line chart needs at least one point');
  const x = axis(
    points.map(({ records }) => records),
    PLOT.left,
    PLOT.right,
  );
  const y = axis(
    points.map(({ rate }) => rate),
    PLOT.bottom,
    PLOT.top,
  );

  const parts = [
    text(12, 22, title, { 'font-size': 16, 'font-weight': 700 }),
    text(12, 41, subtitle, { 'font-size': 12 }),
    text((PLOT.left + PLOT.right) / 2, HEIGHT - 10, 'Records in the store', { 'text-anchor': 'middle' }),
    ...x.ticks.map((tick) => text(x.place(tick), PLOT.bottom + 20, formatCount(tick), { 'text-anchor': 'middle' })),
  ];
  for (const tick of y.ticks) {
    const level = y.place(tick);
    parts.push(
      element('line', { x1: PLOT.left, x2: PLOT.right, y1: level, y2: level, stroke: INK, opacity: tick ? 0.25 : 1 }),
      text(PLOT.left - 8, level + 4, formatCount(tick), { 'text-anchor': 'end' }),
    );
  }

  let legendX = PLOT.left;
  for (const [index, line] of series.entries()) {
    const color = SERIES_COLORS[index % SERIES_COLORS.length];
    const pixels = line.points.map(({ records, rate }) => ({ cx: x.place(records), cy: y.place(rate) }));
    const path = pixels.map(({ cx, cy }) => `${cx.toFixed(1)},${cy.toFixed(1)}`).join(' ');
    parts.push(
      element('polyline', { points: path, fill: 'none', stroke: color, 'stroke-width': 2, 'stroke-linejoin': 'round' }),
      ...pixels.map((pixel) => element('circle', { ...pixel, r: 2.5, fill: color })),
      element('rect', { x: legendX, y: 61, width: 16, height: 4, rx: 2, fill: color }),
      text(legendX + 22, 67, line.label, { fill: color }),
    );
    // SVG cannot measure text, so allow a generous width for each character.
    legendX += 44 + line.label.length * 7.5;
  }
  return svgDocument({ width: WIDTH, height: HEIGHT, title }, parts);
}
