// Which points a drawn outline encloses.

/** A test of (x, y), which looks the point up in the filled outline, however long that is. */
export function enclosedBy(outline, box) {
  const [width, height] = [Math.ceil(box.right) + 1, Math.ceil(box.bottom) + 1];
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const context = canvas.getContext("2d", { willReadFrequently: true });
  context.fill(pathOf(outline));
  const { data } = context.getImageData(0, 0, width, height);
  const inBox = within(box);
  return (x, y) => inBox(x, y) && data[4 * ((y | 0) * width + (x | 0)) + 3] >= 128;
}

export function within({ left, top, right, bottom }) {
  return (x, y) => x >= left && x <= right && y >= top && y <= bottom;
}

export function pathOf(outline) {
  const path = new Path2D();
  for (const [x, y] of outline) path.lineTo(x, y);
  path.closePath();
  return path;
}
