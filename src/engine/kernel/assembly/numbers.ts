// Numbers as whole values, which codec/value.ts describes, and as fields, which codec/msgpack.ts does. NaN stands for
// anything that is not a number.

const INTEGER: u32 = 0x02;
const DOUBLE: u32 = 0x03;
const SMALL_INTEGER: u32 = 0x80;

const POSITIVE_FIXINT_END: u32 = 0x80;
const FLOAT64: u32 = 0xcb;
const UINT8: u32 = 0xcc;
const INT8: u32 = 0xd0;
const NEGATIVE_FIXINT: u32 = 0xe0;

/** With its type, an integer of 32 bits and a double take so much, as a value or a field. */
export const WORD_NUMBER_BYTES: usize = 5;
export const DOUBLE_NUMBER_BYTES: usize = 9;

/** The same as `addNumbers` in fold/sum.ts, which says why. */
export function sumOf(a: f64, b: f64): f64 {
  if (a === nearest(a) && b === nearest(b)) return a + b;
  for (let scale: f64 = 10; scale <= 1e6; scale *= 10) {
    const x = nearest(a * scale);
    const y = nearest(b * scale);
    if (abs(x) + abs(y) < 1e15 && x / scale === a && y / scale === b) return (x + y) / scale;
  }
  return a + b;
}

/** A larger sum may have to be a bigint. NaN fails too. */
export function isExact(sum: f64): bool {
  return abs(sum) <= f64.MAX_SAFE_INTEGER;
}

export function readNumber(at: usize, length: usize): f64 {
  const type = <u32>load<u8>(at);
  if (type >= SMALL_INTEGER) return length === 1 ? <f64>(type - SMALL_INTEGER) : f64.NaN;
  if (type === INTEGER && length === 3) return <f64>load<i16>(at, 1);
  if (type === INTEGER && length === 5) return <f64>load<i32>(at, 1);
  return type === DOUBLE && length === 9 ? load<f64>(at, 1) : f64.NaN;
}

/** It takes `minBytes` at least, so that a sum can stay in its place. */
export function writeNumber(out: usize, value: f64, minBytes: usize): usize {
  const integer = <i32>(<i64>value);
  if (<f64>integer !== value || minBytes > WORD_NUMBER_BYTES) {
    store<u8>(out, DOUBLE);
    store<f64>(out, value, 1);
    return DOUBLE_NUMBER_BYTES;
  }
  const isSmall = minBytes <= 1 && <u32>integer < 0x80;
  store<u8>(out, isSmall ? SMALL_INTEGER | integer : INTEGER);
  store<i32>(out, integer, 1);
  return isSmall ? 1 : minBytes < WORD_NUMBER_BYTES && <i16>integer === integer ? 3 : WORD_NUMBER_BYTES;
}

export function readField(at: usize): f64 {
  const type = <u32>load<u8>(at);
  if (type < POSITIVE_FIXINT_END || type >= NEGATIVE_FIXINT) return <f64>(<i8>type);
  if (type === FLOAT64) return reinterpret<f64>(bswap<u64>(load<u64>(at, 1)));
  // The integers of 1, 2 and 4 bytes follow one another, so the type gives the bits to drop. Those of 8 are bigints.
  const word = bswap<u32>(load<u32>(at, 1));
  if (type - UINT8 < 3) return <f64>(word >> (32 - (8 << (type - UINT8))));
  return type - INT8 < 3 ? <f64>(<i32>word >> (32 - (8 << (type - INT8)))) : f64.NaN;
}

/** Of a field that `readField` could read. */
export function fieldBytes(at: usize): usize {
  const type = <u32>load<u8>(at);
  if (type < POSITIVE_FIXINT_END || type >= NEGATIVE_FIXINT) return 1;
  return type === FLOAT64 ? 9 : 1 + (1 << (type & 3));
}

/** The same for a field. Returns where it ends. */
export function writeField(out: usize, value: f64, minBytes: usize): usize {
  const integer = <i64>value;
  if (
    minBytes > WORD_NUMBER_BYTES ||
    <f64>integer !== value ||
    integer < <i64>i32.MIN_VALUE ||
    integer > <i64>u32.MAX_VALUE
  ) {
    store<u8>(out, FLOAT64);
    store<u64>(out, bswap<u64>(reinterpret<u64>(value)), 1);
    return out + 9;
  }
  if (minBytes <= 1 && integer >= -32 && integer < 0x80) {
    store<u8>(out, <u8>integer);
    return out + 1;
  }
  const magnitude = <u32>(integer < 0 ? ~integer << 1 : integer);
  const shift: u32 = minBytes > 3 || magnitude >= 0x10000 ? 2 : minBytes > 2 || magnitude >= 0x100 ? 1 : 0;
  store<u8>(out, (integer < 0 ? INT8 : UINT8) + shift);
  store<u32>(out, bswap<u32>((<u32>integer) << (32 - (8 << shift))), 1);
  return out + 1 + (1 << shift);
}
