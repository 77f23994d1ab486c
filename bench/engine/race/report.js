import { formatBytes, formatCount, formatRatio, formatTable } from '../../lib/format.js';
import { COST_ROWS, measuredRows, RATE_ROWS, RIVALS, ratioTo } from './rows.js';

const orDash = (value, format) => (value === undefined ? '-' : format(value));

function targetCell(results, figure, target) {
  if (!target) return '';
  const name = target.rival === 'best' ? `${target.ratio}x` : `${target.ratio}x ${RIVALS[target.rival].label}`;
  const ratio = ratioTo(results, figure, target.rival);
  return ratio === undefined ? name : `${name}: ${ratio >= target.ratio ? 'met' : 'missed'}`;
}

function notes({ engines, hardware, overhead, records }) {
  const lines = [
    `${formatCount(records)} records on ${hardware}.`,
    `Every rate includes the race's own work: ${overhead.generateNs.toFixed(0)} ns to make a record and ` +
      `${overhead.checkNs.toFixed(0)} ns to check a row. With no store, a process peaks at ${formatBytes(overhead.peakBytes)}.`,
    `A bare call of the file system takes ${overhead.writeCallNs.toFixed(0)} ns to write 128 bytes, and ${overhead.readCallNs.toFixed(0)} ns to read 2 KiB from its cache.`,
    'The rival is the peer that the reach names.',
    'Memory counts the touched pages of mapped files. A B-tree is fully merged as soon as its ingest ends.',
  ];
  for (const [engine, { version, rounds, date, saved }] of Object.entries(engines)) {
    const source = saved ? `* NOT measured in this run: saved on ${date}` : 'measured in this run';
    lines.push(`  ${engine} ${version}, ${rounds === 1 ? 'one round' : `median of ${rounds} rounds`}, ${source}`);
  }
  return lines.join('\n');
}

export function formatReport(results) {
  const engines = Object.entries(results.engines);
  const names = engines.map(([engine, { saved }]) => (saved ? `${engine}*` : engine));
  const cells = (figure, format) => engines.map(([, { figures }]) => orDash(figures[figure], format));

  const rates = measuredRows(RATE_ROWS, results).map(({ figure, label, reach, aim }) => [
    label,
    ...cells(figure, formatCount),
    orDash(ratioTo(results, figure, 'best'), formatRatio),
    reach && reach.rival !== 'best' ? orDash(ratioTo(results, figure, reach.rival), formatRatio) : '',
    targetCell(results, figure, reach),
    targetCell(results, figure, aim),
  ]);
  const costs = measuredRows(COST_ROWS, results).map(({ figure, label, format }) => [label, ...cells(figure, format)]);

  const sections = [formatTable([['Per second', ...names, 'vs best', 'vs rival', 'Reach', 'Aim'], ...rates])];
  if (costs.length > 0) sections.push(formatTable([['Cost of the ingest', ...names], ...costs]));
  return [...sections, notes(results)].join('\n\n');
}
