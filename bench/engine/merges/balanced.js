/**
 * The bytes that plain balanced merging writes: k neighbouring runs at a time, whole, round after round, until one is
 * left. A run that is alone in its round is not rewritten. A result is as large as its inputs, so keys must not repeat.
 */
export function balancedBytes(runSizes, k) {
  let written = 0;
  for (let sizes = runSizes; sizes.length > 1; ) {
    const merged = [];
    for (let first = 0; first < sizes.length; first += k) {
      const group = sizes.slice(first, first + k);
      const bytes = group.reduce((sum, size) => sum + size);
      if (group.length > 1) written += bytes;
      merged.push(bytes);
    }
    sizes = merged;
  }
  return written;
}
