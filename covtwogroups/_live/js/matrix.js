// A cell for each row: `a` down and `b` across, and unless it is directed, the mirror image too.

import { Axis } from "./axis.js";
import { typed } from "./columns.js";
import { Raster } from "./raster.js";
import { rowsWhere } from "./state.js";

const LEAST_CELL = 3; // pixels, for a row that is chosen or selected
const GAPS_FROM = 7; // the side, in pixels, from which cells stand apart

export class Matrix {
  equal = true;
  square = true;
  grid = false;

  constructor(state, view) {
    this.directed = view.directed;
    this.columns = [view.a, view.b];
    [this.yLabel, this.xLabel] = this.columns.map((place) => state.columns.list[place].name);
    const [down, across] = [view.rank_a, view.rank_b].map((ranks) =>
      new Float64Array(typed(Int32Array, ranks)).map((rank) => (rank < 0 ? NaN : rank)),
    );
    const shared = { labels: view.order, home: [-0.5, Math.max(view.order.length, 1) - 0.5] };
    this.x = new Axis({ ...shared, places: across });
    this.y = new Axis({ ...shared, places: down, flip: true });
  }

  project() {
    const { x, y } = this;
    this.halves = [[x.pixels(), y.pixels()]];
    if (!this.directed) this.halves.push([x.pixels(y.places), y.pixels(x.places)]);
    this.side = Math.abs(x.slope);
  }

  draw(context, { box, layers, colours }) {
    const raster = new Raster(box, devicePixelRatio);
    const side = this.side - (this.side >= GAPS_FROM ? 1 : 0);
    for (const { rows, chosen, selected, rare, colour, strength } of layers) {
      const least = chosen || selected || rare ? LEAST_CELL : 0;
      for (const [xs, ys] of this.halves) raster.squares(xs, ys, rows, Math.max(side, least));
      const plain = colour === colours.rest ? 0.14 : 0.6;
      raster.paint(colour, chosen || rare ? 1 : selected ? 0.7 : plain, strength);
    }
    raster.put(context);
  }

  nearest(x, y) {
    let [best, least] = [null, Math.max(this.side, LEAST_CELL) / 2];
    for (const [xs, ys] of this.halves) {
      for (let row = 0; row < xs.length; row++) {
        const distance = Math.max(Math.abs(xs[row] - x), Math.abs(ys[row] - y));
        if (distance <= least) [best, least] = [row, distance];
      }
    }
    return best;
  }

  rowsIn(inside) {
    const { halves } = this;
    return rowsWhere(this.x.places.length, (row) =>
      halves.some(([xs, ys]) => inside(xs[row], ys[row])),
    );
  }

  trace(path, row) {
    const side = Math.max(this.side, 7);
    for (const [xs, ys] of this.halves)
      path.rect(xs[row] - side / 2, ys[row] - side / 2, side, side);
  }

  describe() {
    return { axes: `a matrix of ${this.yLabel} by ${this.xLabel}` };
  }
}
