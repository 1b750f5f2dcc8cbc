// One view: its title, axes, zoom and tooltip, around marks of any kind.
//
// Marks have axes `x` and `y`, nodes `xLabel` and `yLabel`, the `columns` of a tooltip, the flags
// `equal`, `square` and `grid`, and these methods:
//   project(box)              find every row's pixels, once the axes are laid
//   draw(context, picture)    paint `picture.layers` on an empty canvas
//   nearest(x, y)             the row at a pixel, or null
//   rowsIn(inside)            the rows whose pixels pass a test
//   trace(path, row)          add the outline that singles a row out
//   describe()                the axes in words, and a note on any rows that are not drawn

import { button, element, oncePerFrame } from "./dom.js";
import { drawFrame, layOut } from "./frame.js";
import { KEYS_HELP, listen, ZOOM_STEP } from "./gestures.js";
import { pathOf, within } from "./lasso.js";
import { coloursFor, layersOf } from "./layers.js";
import { Tooltip } from "./tooltip.js";
import { counted } from "./words.js";

const MOST_OUTLINED = 30; // selected rows; more stand out well enough as the others fade
const SMALLEST = 70; // pixels, under which a plot is hidden or has no room for its axes

export class Plot {
  #laid = false;
  #outline = null;
  #pointer = null;
  #drawSoon = oncePerFrame(() => this.#draw());
  #overlaySoon = oncePerFrame(() => this.#overlay());
  #hoverSoon = oncePerFrame(() => this.#hover());

  constructor(state, view, Marks, enlarge) {
    this.state = state;
    this.title = view.title;
    this.marks = new Marks(state, view, () => this.redraw({ moved: true }));
    this.canvas = element("canvas", "picture", { role: "img" });
    this.cover = element("canvas", "cover", { "aria-hidden": true });
    this.tooltip = new Tooltip(state);
    this.note = element("span", "note");
    const about = { role: "application", "aria-label": `${view.title}. ${KEYS_HELP}`, tabindex: 0 };
    this.surface = element("div", "surface", about, this.canvas, this.cover);
    const tools = [
      button("+", "Zoom in", () => this.zoom(ZOOM_STEP)),
      button("−", "Zoom out", () => this.zoom(1 / ZOOM_STEP)),
      button("↺", "Reset the zoom", () => this.reset()),
      ...(enlarge ? [button("⤢", "Enlarge or shrink", () => enlarge(this))] : []),
    ];
    this.node = element(
      "figure",
      "plot",
      {},
      element("figcaption", "title", {}, view.title, this.note),
      element("span", "tools", {}, ...tools),
      element("div", "y", {}, this.marks.yLabel),
      this.surface,
      element("div", "x", {}, this.marks.xLabel),
      this.tooltip.node,
    );
    listen(this, this.surface);
    state.on("level selected", () => this.redraw());
    state.on("hovered clicked", this.#overlaySoon);
    // An observer is called just before a paint, so it draws at once.
    this.resizing = new ResizeObserver(() => {
      this.#laid = false;
      this.#draw();
    });
    this.resizing.observe(this.surface);
    this.node.setAttribute("aria-busy", true);
  }

  redraw({ moved = false } = {}) {
    if (moved) this.#laid = false;
    this.node.setAttribute("aria-busy", true);
    this.#drawSoon();
  }

  /** About a pixel, or the middle. A pixel among an axis's ticks zooms that axis alone. */
  zoom(factor, [atX, atY] = []) {
    const { x, y, equal } = this.marks;
    if (!this.box) return;
    const across = equal || !(atX < this.box.left);
    const down = equal || !(atY > this.box.bottom);
    if ((across && !x.canZoom(factor)) || (down && !y.canZoom(factor))) return;
    if (across) x.zoom(factor, atX);
    if (down) y.zoom(factor, atY);
    this.redraw({ moved: true });
  }

  pan(across, down) {
    this.marks.x.pan(across);
    this.marks.y.pan(down);
    this.redraw({ moved: true });
  }

  reset() {
    this.marks.x.reset();
    this.marks.y.reset();
    this.redraw({ moved: true });
  }

  rowAt(pointer) {
    return pointer && within(this.box)(...pointer) ? this.marks.nearest(...pointer) : null;
  }

  hover(pointer) {
    this.#pointer = pointer;
    this.#hoverSoon();
  }

  showOutline(points) {
    this.#outline = points;
    this.#overlaySoon();
  }

  #hover() {
    const row = this.rowAt(this.#pointer);
    this.state.set("hovered", row);
    this.tooltip.show(row, this.marks.columns, this.surface, this.#pointer);
  }

  #draw() {
    const { state, marks } = this;
    const { clientWidth: width, clientHeight: height } = this.surface;
    if (width >= SMALLEST && height >= SMALLEST) {
      const context = this.#cleared(this.canvas);
      const { color, fontFamily } = getComputedStyle(this.node);
      this.colours = coloursFor(state.scene, color);
      context.font = `11px ${fontFamily}`;
      if (!this.#laid) {
        this.box = layOut(context, marks, width, height);
        marks.project(this.box);
        this.#laid = true;
        // The axes' labels follow a box that does not fill the canvas.
        this.node.style.setProperty("--ctg-live-spare-x", `${this.box.spareX}px`);
        this.node.style.setProperty("--ctg-live-spare-y", `${this.box.spareY}px`);
      }
      const { box, colours } = this;
      context.save();
      clipTo(context, box);
      marks.draw(context, { box, colours, layers: layersOf(state, colours) });
      context.restore();
      context.globalCompositeOperation = "destination-over";
      drawFrame(context, marks.x, marks.y, box, { ink: color, grid: marks.grid });
      this.#overlay();
      this.#describe();
    }
    this.node.setAttribute("aria-busy", false);
  }

  #describe() {
    const { scene, counts } = this.state;
    const { axes, note = "" } = this.marks.describe();
    const shown = `${counted(counts[0], scene.noun)} among ${counted(scene.rows, scene.rowNoun)}`;
    this.note.textContent = note;
    this.note.parentElement.title = note || this.title;
    this.canvas.setAttribute("aria-label", `${this.title}: ${axes}, with ${shown}. ${note}`);
  }

  /** The outlines have a canvas of their own, so that hovering redraws no data. */
  #overlay() {
    if (!this.box) return;
    const { selected, clicked, hovered } = this.state;
    const context = this.#cleared(this.cover);
    clipTo(context, this.box);
    context.strokeStyle = context.fillStyle = this.colours.ink;
    const outline = (rows, lineWidth) => {
      const path = new Path2D();
      for (const row of rows) if (row !== null) this.marks.trace(path, row);
      context.lineWidth = lineWidth;
      context.stroke(path);
    };
    if (selected.length <= MOST_OUTLINED) outline(selected, 1);
    outline([clicked, hovered], 2);
    if (this.#outline) {
      context.lineWidth = 1;
      context.setLineDash([4, 3]);
      context.stroke(pathOf(this.#outline));
      context.globalAlpha = 0.07;
      context.fill(pathOf(this.#outline));
    }
  }

  #cleared(canvas) {
    canvas.width = Math.round(this.surface.clientWidth * devicePixelRatio);
    canvas.height = Math.round(this.surface.clientHeight * devicePixelRatio);
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    return context;
  }
}

function clipTo(context, { left, top, right, bottom }) {
  context.beginPath();
  context.rect(left, top, right - left, bottom - top);
  context.clip();
}
