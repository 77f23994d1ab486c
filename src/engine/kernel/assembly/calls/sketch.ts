// Laying out records. See `Sketch`.

import { Sketch } from '../sketch';

let sketch = changetype<Sketch>(0);

/** The caller reads the addresses in its four fields straight from memory. */
export function beginSketches(recordsBytes: usize, gapsBytes: usize, textBytes: usize): Sketch {
  sketch = new Sketch(recordsBytes, gapsBytes, textBytes);
  return sketch;
}

export function layOut(length: usize, isAscii: bool): usize {
  return sketch.layOut(length, isAscii);
}
