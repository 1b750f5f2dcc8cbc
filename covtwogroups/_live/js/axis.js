// One axis: where each row lies on it, the part that is in view, and its pixels.

import { categoryTicks, linearTicks, logTicks } from "./ticks.js";

const AXIS_PADDING = 0.04; // of the data's range, at each end
const CATEGORY_WIDTH = 0.7; // over which a category's rows are spread
const NARROWEST = 1e-11; // a range, relative to its place, that floats can still divide into pixels
const WIDEST = 100; // times the range of the data

export class Axis {
  /** `places` are finite, or NaN for a row that cannot be drawn. `home` is the opening range. */
  constructor({ places, home, labels, log = false, flip = false, pinned = 0, extent = home }) {
    Object.assign(this, { places, home, labels, log, flip, pinned, extent });
    this.reset();
  }

  reset() {
    [this.low, this.high] = this.home;
  }

  /** Lay the axis from one pixel to another. `perUnit` overrides the scale, about the middle. */
  lay(from, to, perUnit = Math.abs(to - from) / (this.high - this.low)) {
    this.length = Math.abs(to - from);
    this.slope = perUnit * Math.sign(to - from) * (this.flip ? -1 : 1);
    this.middle = (this.low + this.high) / 2;
    this.middlePixel = (from + to) / 2;
  }

  pixel(place) {
    return this.middlePixel + (place - this.middle) * this.slope;
  }

  /** The pixels of all the rows, written into `into` if there is one. */
  pixels(places = this.places, into = new Float32Array(places.length)) {
    const { middlePixel, middle, slope } = this;
    for (let k = 0; k < places.length; k++) into[k] = middlePixel + (places[k] - middle) * slope;
    return into;
  }

  canZoom(factor) {
    const span = (this.high - this.low) / factor;
    if (factor < 1) return span < WIDEST * (this.extent[1] - this.extent[0]);
    return span > NARROWEST * Math.max(Math.abs(this.middle), this.home[1] - this.home[0]);
  }

  zoom(factor, pixel = this.middlePixel) {
    const about = this.middle + (pixel - this.middlePixel) / this.slope;
    this.#move(about + (this.low - about) / factor, about + (this.high - about) / factor);
    this.slope *= factor;
  }

  pan(pixels) {
    this.#move(this.low - pixels / this.slope, this.high - pixels / this.slope);
  }

  #move(low, high) {
    Object.assign(this, { low, high, middle: (low + high) / 2 });
  }

  /** Ticks at least `spacing` pixels apart. */
  ticks(spacing) {
    const half = this.length / Math.abs(this.slope) / 2;
    const range = [this.middle - half, this.middle + half, Math.max(this.length / spacing, 2.5)];
    if (this.labels) return categoryTicks(...range, this.labels);
    return this.log ? logTicks(...range) : linearTicks(...range);
  }
}

/** The least and the greatest finite value, with room around them. */
export function paddedRange(arrays, padding = AXIS_PADDING) {
  let low = Infinity;
  let high = -Infinity;
  for (const values of arrays) {
    for (let k = 0; k < values.length; k++) {
      if (values[k] < low && values[k] > -Infinity) low = values[k];
      if (values[k] > high && values[k] < Infinity) high = values[k];
    }
  }
  if (low > high) return [0, 1];
  const flat = high - low <= NARROWEST * Math.abs(low);
  const room = flat ? Math.abs(low) / 10 || 1 : padding * high - padding * low;
  return [low - room, high + room];
}

/** `range` is in the column's own units. `salt` gives each axis its own spread of categories. */
export function columnAxis({ values, labels }, { log, flip, range, salt }) {
  if (labels) {
    const places = values.map((code, row) => code + CATEGORY_WIDTH * (scramble(row, salt) - 0.5));
    return new Axis({ places, labels, flip, home: [-0.6, Math.max(labels.length, 1) - 0.4] });
  }
  const places = log ? values.map(Math.log10) : values.slice();
  const extent = paddedRange([places]);
  // An infinite statistic, or a p-value of 0 on a log scale, may be the strongest row of all.
  const inset = (AXIS_PADDING / 3) * (extent[1] - extent[0]);
  let pinned = 0;
  for (let row = 0; row < places.length; row++) {
    if (Math.abs(places[row]) !== Infinity) continue;
    places[row] = places[row] < 0 ? extent[0] + inset : extent[1] - inset;
    pinned++;
  }
  const asked = range?.map((end) => (log ? Math.log10(end) : end));
  const usable = asked?.every(Number.isFinite) && asked[0] < asked[1];
  return new Axis({ places, log, flip, pinned, extent, home: usable ? asked : extent });
}

/** A number in [0, 1) that looks random, and is always the same for a row. */
function scramble(row, salt) {
  let bits = Math.imul(2 * row + salt + 1, 0x9e3779b1);
  bits = Math.imul(bits ^ (bits >>> 15), 0x85ebca6b);
  return ((bits ^ (bits >>> 13)) >>> 0) / 2 ** 32;
}
