// What the pointer and the keyboard do on a plot.

import { enclosedBy, within } from "./lasso.js";

export const ZOOM_STEP = 1.5;
export const KEYS_HELP =
  "Arrows pan, + and - zoom, Home resets, Enter selects what is in view, and Escape clears.";

const CLICK_SLACK = 4; // pixels that a click may slip
const PAN_STEP = 40;
const WHEEL_DOUBLING = 300; // pixels of scrolling that zoom twofold

export function listen(plot, surface) {
  const { state } = plot;
  let drag = null;
  const place = (event) => {
    const { left, top } = surface.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const endDrag = () => {
    drag = null;
    plot.showOutline(null);
  };
  const select = (inside, { shiftKey }) => {
    const rows = plot.marks.rowsIn(inside);
    if (shiftKey) state.extend(rows);
    else {
      state.select(rows);
      state.set("clicked", null);
    }
  };
  const keys = {
    ArrowLeft: () => plot.pan(PAN_STEP, 0),
    ArrowRight: () => plot.pan(-PAN_STEP, 0),
    ArrowUp: () => plot.pan(0, PAN_STEP),
    ArrowDown: () => plot.pan(0, -PAN_STEP),
    "+": () => plot.zoom(ZOOM_STEP),
    "=": () => plot.zoom(ZOOM_STEP),
    "-": () => plot.zoom(1 / ZOOM_STEP),
    Home: () => plot.reset(),
    Enter: (event) => select(within(plot.box), event),
    Escape: () => (drag ? endDrag() : state.click(null)),
  };
  const handlers = {
    pointerdown(event) {
      if (event.button > 1) return;
      surface.setPointerCapture(event.pointerId);
      const panning = state.tool === "pan" || event.button === 1 || event.altKey;
      drag = { panning, moved: false, points: [place(event)] };
    },
    // A notebook would take the focus for its cell, and Shift would select cells or text.
    mousedown(event) {
      event.preventDefault();
      event.stopPropagation();
      surface.focus({ preventScroll: true });
    },
    pointermove(event) {
      const [x, y] = place(event);
      if (!drag) return plot.hover([x, y]);
      const [lastX, lastY] = drag.points.at(-1);
      if (!drag.moved && Math.hypot(x - lastX, y - lastY) < CLICK_SLACK) return;
      drag.moved = true;
      drag.points.push([x, y]);
      plot.hover(null);
      if (drag.panning) plot.pan(x - lastX, y - lastY);
      else plot.showOutline(drag.points);
    },
    pointerup(event) {
      if (!drag) return;
      if (!drag.moved) state.click(plot.rowAt(place(event)), event.shiftKey);
      else if (!drag.panning) select(enclosedBy(drag.points, plot.box), event);
      endDrag();
    },
    pointercancel: endDrag,
    pointerleave: () => plot.hover(null),
    dblclick: () => plot.reset(),
    // Until the plot is clicked, the wheel goes on scrolling the page. A pinch comes with Ctrl.
    wheel(event) {
      if (!event.ctrlKey && !event.metaKey && !surface.matches(":focus")) return;
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      plot.hover(null);
      plot.zoom(2 ** Math.max(Math.min(-pixels / WHEEL_DOUBLING, 1), -1), place(event));
    },
    keydown(event) {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      event.stopPropagation();
      keys[event.key](event);
    },
  };
  for (const [name, handle] of Object.entries(handlers)) {
    surface.addEventListener(name, (event) => plot.box && handle(event), { passive: false });
  }
}
