// An arc between two places for each row that is chosen or selected.

import { Axis, paddedRange } from "./axis.js";
import { REACH } from "./scatter.js";
import { CHOSEN, rowsWhere } from "./state.js";

const BOW = 0.18; // of an arc's length; straight lines along one shank would hide each other
const LOOP = 6; // the radius, in pixels, of an arc whose ends are in one place
const ARC_PIECES = 10;
const MOST_ELONGATION = 3; // of a layout that is drawn to scale
const STROKES = 300; // at most, for a layer; arcs that share a stroke do not darken each other

export class Links {
  columns = [];
  grid = false;

  constructor(state, view) {
    this.state = state;
    this.xLabel = view.x_label;
    this.yLabel = view.y_label;
    const keys = ["x_a", "y_a", "x_b", "y_b"];
    this.ends = keys.map((key) => state.columns.held(view[key]).values);
    const [xA, yA, xB, yB] = this.ends;
    this.x = new Axis({ home: paddedRange([xA, xB], 0.1) });
    this.y = new Axis({ home: paddedRange([yA, yB], 0.07) });
    const elongation = (this.x.high - this.x.low) / (this.y.high - this.y.low);
    this.equal = Math.max(elongation, 1 / elongation) < MOST_ELONGATION;
    this.sites = [...distinctPoints(xA, yA, xB, yB)];
  }

  project() {
    this.pixels = this.ends.map((places, k) => (k % 2 ? this.y : this.x).pixels(places));
  }

  draw(context, { layers, colours }) {
    for (const { rows, chosen, selected, colour, strength } of layers) {
      if (!chosen && !selected) continue;
      context.strokeStyle = colour;
      context.lineWidth = rows.length > 300 ? 1 : 1.5;
      context.globalAlpha = strength * Math.min(Math.max(9 / Math.sqrt(rows.length), 0.12), 0.85);
      const each = Math.ceil(rows.length / STROKES);
      for (let first = 0; first < rows.length; first += each) {
        const path = new Path2D();
        for (const row of rows.subarray(first, first + each)) this.trace(path, row);
        context.stroke(path);
      }
    }
    context.globalAlpha = 0.9;
    context.fillStyle = colours.rest;
    const radius = this.sites.length > 200 ? 1.8 : 2.6;
    for (const [x, y] of this.sites) {
      context.beginPath();
      context.arc(this.x.pixel(x), this.y.pixel(y), radius, 0, 2 * Math.PI);
      context.fill();
    }
  }

  nearest(x, y) {
    let [best, least] = [null, REACH];
    for (const row of this.#drawn()) {
      const points = this.#arc(row);
      for (let k = 1; k < points.length; k++) {
        const distance = distanceToSegment(x, y, points[k - 1], points[k]);
        if (distance < least) [best, least] = [row, distance];
      }
    }
    return best;
  }

  /** The arcs that are drawn, and have an end or their middle inside. */
  rowsIn(inside) {
    return this.#drawn().filter((row) => {
      const points = this.#arc(row);
      return [0, ARC_PIECES / 2, ARC_PIECES].some((k) => inside(...points[k]));
    });
  }

  trace(path, row) {
    const [first, ...rest] = this.#arc(row);
    path.moveTo(...first);
    for (const point of rest) path.lineTo(...point);
  }

  describe() {
    return { axes: `arcs between places in ${this.xLabel} and ${this.yLabel}` };
  }

  #drawn() {
    const { status, isSelected } = this.state;
    return rowsWhere(status.length, (row) => status[row] === CHOSEN || isSelected[row]);
  }

  #arc(row) {
    const [xA, yA, xB, yB] = this.pixels.map((pixels) => pixels[row]);
    const [across, down] = [xB - xA, yB - yA];
    return Array.from({ length: ARC_PIECES + 1 }, (_, k) => {
      const t = k / ARC_PIECES;
      if (across === 0 && down === 0) {
        const angle = 2 * Math.PI * t;
        return [xA + LOOP * Math.sin(angle), yA - LOOP * (1 - Math.cos(angle))];
      }
      const bow = 2 * BOW * t * (1 - t);
      return [xA + t * across - bow * down, yA + t * down + bow * across];
    });
  }
}

function* distinctPoints(xA, yA, xB, yB) {
  const seen = new Map();
  const add = (x, y) => (seen.get(x) ?? seen.set(x, new Set()).get(x)).add(y);
  for (let row = 0; row < xA.length; row++) {
    add(xA[row], yA[row]);
    add(xB[row], yB[row]);
  }
  for (const [x, ys] of seen) for (const y of ys) yield [x, y];
}

function distanceToSegment(x, y, [xA, yA], [xB, yB]) {
  const [across, down] = [xB - xA, yB - yA];
  const along = ((x - xA) * across + (y - yA) * down) / (across ** 2 + down ** 2);
  const t = Math.min(Math.max(along, 0), 1);
  return Math.hypot(xA + t * across - x, yA + t * down - y);
}
