// A dot for each row, on any two columns.

import { within } from "./lasso.js";
import { AxisPicker } from "./picker.js";
import { Raster } from "./raster.js";
import { CHOSEN, rowsWhere } from "./state.js";
import { withCommas } from "./words.js";

export const REACH = 9; // pixels from the pointer within which a mark is hovered

export class Scatter {
  grid = true;

  constructor(state, view, changed) {
    this.state = state;
    this.view = view;
    this.pickers = ["x", "y"].map((side) => new AxisPicker(state.columns, view, side, changed));
    [this.xLabel, this.yLabel] = this.pickers.map(({ node }) => node);
  }

  get x() {
    return this.pickers[0].axis;
  }

  get y() {
    return this.pickers[1].axis;
  }

  get columns() {
    return this.pickers.map(({ place }) => place);
  }

  get equal() {
    return this.view.equal && this.pickers.every(({ own, log }) => own && !log);
  }

  project(box) {
    this.xs = this.x.pixels(this.x.places, this.xs);
    this.ys = this.y.pixels(this.y.places, this.ys);
    const { xs, ys } = this;
    this.inView = within(box);
    const { left, top, right, bottom } = box;
    let [shown, missing] = [0, 0];
    for (let row = 0; row < xs.length; row++) {
      if (xs[row] >= left && xs[row] <= right && ys[row] >= top && ys[row] <= bottom) shown++;
      else if (Number.isNaN(xs[row]) || Number.isNaN(ys[row])) missing++;
    }
    this.tally = { shown, missing, outside: xs.length - shown - missing };
    this.area = (right - left) * (bottom - top);
  }

  draw(context, { box, layers }) {
    const raster = new Raster(box, devicePixelRatio);
    const { shown } = this.tally;
    const crowding = Math.max(shown / this.area, 1);
    for (const { rows, chosen, selected, rare, colour, strength } of layers) {
      // A few rows that matter must not be lost among many that do not.
      const matter = chosen || selected || rare;
      const among = matter ? Math.sqrt(shown * Math.min(rows.length, shown)) : shown;
      const radius = Math.min(Math.max(0.62 * (this.area / (among + 1)) ** 0.3, 0.8), 3.5);
      raster.dots(this.xs, this.ys, rows, radius);
      raster.paint(colour, matter ? 0.8 : 0.36 / Math.sqrt(crowding), strength);
    }
    raster.put(context);
  }

  /** Chosen rows are drawn on top, so they win a near tie. */
  nearest(x, y) {
    const { xs, ys, inView } = this;
    const { status } = this.state;
    let [best, least] = [null, REACH ** 2];
    for (let row = 0; row < xs.length; row++) {
      const distance = (xs[row] - x) ** 2 + (ys[row] - y) ** 2 + (status[row] === CHOSEN ? 0 : 1);
      if (distance < least && inView(xs[row], ys[row])) {
        best = row;
        least = distance;
      }
    }
    return best;
  }

  rowsIn(inside) {
    const { xs, ys } = this;
    return rowsWhere(xs.length, (row) => inside(xs[row], ys[row]));
  }

  trace(path, row) {
    path.moveTo(this.xs[row] + 5.5, this.ys[row]);
    path.arc(this.xs[row], this.ys[row], 5.5, 0, 2 * Math.PI);
  }

  describe() {
    const { missing, outside } = this.tally;
    const logged = this.x.log || this.y.log;
    const notes = [
      [outside, "out of view"],
      [missing, logged ? "missing or negative" : "missing"],
      [this.x.pinned + this.y.pinned, `${logged ? "zero or infinite" : "infinite"}, at the edge`],
    ];
    return {
      axes: `${this.pickers[1].name} against ${this.pickers[0].name}`,
      note: notes.flatMap(([n, what]) => (n ? [`${withCommas(n)} ${what}`] : [])).join(" · "),
    };
  }
}
