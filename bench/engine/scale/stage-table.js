import { formatBytes, formatCount, formatPercent, formatSeconds, formatTable } from '../../lib/format.js';

export const stageTable = (stages) =>
  formatTable([
    ['Up to record', 'Records a second', 'Of the first tenth', 'Peak memory so far', 'Depth', 'Stalled so far'],
    ...stages.map(({ records, rate, peakBytes, depth, stallMs }) => [
      formatCount(records),
      formatCount(rate),
      formatPercent(rate / stages[0].rate),
      formatBytes(peakBytes),
      String(depth),
      formatSeconds(stallMs / 1000),
    ]),
  ]);
