import { lineChart } from '../../lib/charts/line.js';

const LABELS = { hugedb: 'Integer pairs, 64 MiB budget', notree: '8-byte keys, 52-byte records, default budget' };

export function scaleChart({ experiments, hardware }) {
  const series = Object.entries(LABELS)
    .filter(([name]) => experiments[name])
    .map(([name, label]) => ({ label, points: experiments[name].stages }));
  const title = 'Random writes a second against store size';
  return series.length > 0 ? lineChart(series, { title, subtitle: hardware }) : undefined;
}
