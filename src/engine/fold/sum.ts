const MAX_SCALE = 1e6;
/** Every decimal of 15 digits has a double of its own, and scaling that double is off by less than a half. */
const MAX_DIGITS = 1e15;

/** Fractions of up to six places add as the decimals that they stand for, so that 0.1 and 0.2 make 0.3. */
export function addNumbers(a: number, b: number): number {
  if (Number.isInteger(a) && Number.isInteger(b)) return a + b;
  for (let scale = 10; scale <= MAX_SCALE; scale *= 10) {
    const x = Math.round(a * scale);
    const y = Math.round(b * scale);
    if (Math.abs(x) + Math.abs(y) < MAX_DIGITS && x / scale === a && y / scale === b) return (x + y) / scale;
  }
  return a + b;
}
