// The ticks, grid and spines around a plot's data.

const TICK = 4;
const BELOW = 20; // pixels for the labels of the x ticks

/** Lay both axes on a canvas of this size, and give the box that is left for the data. */
export function layOut(context, { x, y, equal, square }, width, height) {
  const box = { left: 36, top: 6, right: width - 8, bottom: height - BELOW };
  const lay = () => {
    x.lay(box.left, box.right);
    y.lay(box.bottom, box.top);
    if (!equal) return;
    const perUnit = Math.min(Math.abs(x.slope), Math.abs(y.slope));
    x.lay(box.left, box.right, perUnit);
    y.lay(box.bottom, box.top, perUnit);
  };
  lay();
  // In steps, so that the plot does not tremble as its labels change.
  const needed = 8 * Math.ceil((widest(context, yTicks(y)) + 2 * TICK) / 8);
  box.left = Math.min(Math.max(needed, 32), width / 2);
  const spare = square ? (box.right - box.left - (box.bottom - box.top)) / 2 : 0;
  [box.spareX, box.spareY] = [Math.max(spare, 0), Math.max(-spare, 0)];
  Object.assign(box, { left: box.left + box.spareX, right: box.right - box.spareX });
  Object.assign(box, { top: box.top + box.spareY, bottom: box.bottom - box.spareY });
  lay();
  return box;
}

export function drawFrame(context, x, y, box, { ink, grid }) {
  const { left, top, right, bottom } = box;
  const line = (alpha, ...ends) => {
    const [x0, y0, x1, y1] = ends.map((end) => Math.round(end) + 0.5);
    context.globalAlpha = alpha;
    context.beginPath();
    context.moveTo(x0, y0);
    context.lineTo(x1, y1);
    context.stroke();
  };
  const label = (text, ...at) => {
    context.globalAlpha = 0.8;
    context.fillText(text, ...at);
  };
  context.save();
  Object.assign(context, { strokeStyle: ink, fillStyle: ink, lineWidth: 1 });
  Object.assign(context, { textAlign: "center", textBaseline: "top" });
  for (const { at, text } of xTicks(context, x)) {
    const pixel = x.pixel(at);
    if (grid) line(0.07, pixel, top, pixel, bottom);
    line(0.5, pixel, bottom, pixel, bottom + TICK);
    const half = widest(context, [{ text }]) / 2;
    label(text, Math.min(pixel, context.canvas.clientWidth - half), bottom + TICK + 3);
  }
  Object.assign(context, { textAlign: "right", textBaseline: "middle" });
  for (const { at, text } of yTicks(y)) {
    const pixel = y.pixel(at);
    if (grid) line(0.07, left, pixel, right, pixel);
    line(0.5, left - TICK, pixel, left, pixel);
    label(text, left - TICK - 2, pixel + 1);
  }
  line(0.5, left, top, left, bottom);
  line(0.5, left, bottom, right, bottom);
  context.restore();
}

function yTicks(y) {
  return y.ticks(y.labels ? 15 : 30);
}

function xTicks(context, x) {
  const least = x.labels ? 22 : 48;
  return x.ticks(Math.max(widest(context, x.ticks(least)) + 12, least));
}

function widest(context, ticks) {
  const width = ({ text }) => context.measureText(text).width;
  return Math.max(0, ...ticks.map(width));
}
