/** The name under which the CPU time of a rate is kept, in nanoseconds for each operation. */
export const cpuFigure = (figure) => `${figure}CpuNs`;

/** The figures of `count` operations that took all these results of timedWithCpu together. */
export function rate(figure, count, ...times) {
  const total = (field) => times.reduce((sum, time) => sum + time[field], 0);
  return { [figure]: count / total('seconds'), [cpuFigure(figure)]: (total('cpuSeconds') * 1e9) / count };
}
