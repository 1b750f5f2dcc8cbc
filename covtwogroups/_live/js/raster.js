// Marks written straight into pixels, since a canvas path for each of a million would take seconds.

/** The device's pixels under a plot's box. Layers are painted from the bottom up. */
export class Raster {
  constructor(box, ratio) {
    this.ratio = ratio;
    this.left = Math.round(box.left * ratio);
    this.top = Math.round(box.top * ratio);
    this.width = Math.max(Math.round(box.right * ratio) - this.left, 1);
    this.height = Math.max(Math.round(box.bottom * ratio) - this.top, 1);
    this.image = new ImageData(this.width, this.height);
    this.cover = new Float32Array(this.width * this.height);
  }

  /** Cover a disc around each of these rows. Rows that share a pixel are stamped together. */
  dots(xs, ys, rows, radius) {
    const { ratio, left, top, width, height, cover } = this;
    const counts = new Uint32Array(cover.length);
    for (let k = 0; k < rows.length; k++) {
      const x = xs[rows[k]] * ratio - left;
      const y = ys[rows[k]] * ratio - top;
      if (x >= 0 && x < width && y >= 0 && y < height) counts[(y | 0) * width + (x | 0)]++;
    }
    const { across, offsets, shares } = disc(radius * ratio, width);
    for (let pixel = 0; pixel < counts.length; pixel++) {
      const count = counts[pixel];
      if (count === 0) continue;
      const x = pixel % width;
      for (let k = 0; k < offsets.length; k++) {
        const to = pixel + offsets[k];
        const inside = x + across[k] >= 0 && x + across[k] < width && to >= 0 && to < cover.length;
        if (inside) cover[to] += count * shares[k];
      }
    }
  }

  /** Cover a square of this side around each of these rows. */
  squares(xs, ys, rows, side) {
    const { ratio, left, top, width, height, cover } = this;
    const half = Math.max(side * ratio, 1) / 2 + 0.01; // or rounding leaves seams between cells
    for (let k = 0; k < rows.length; k++) {
      const x = xs[rows[k]] * ratio - left;
      const y = ys[rows[k]] * ratio - top;
      const from = Math.max(Math.round(x - half), 0);
      const to = Math.min(Math.round(x + half), width);
      const end = Math.min(Math.round(y + half), height);
      for (let line = Math.max(Math.round(y - half), 0); line < end; line++) {
        for (let column = from; column < to; column++) cover[line * width + column] = 1;
      }
    }
  }

  /**
   * Paint what is covered, and uncover it. One mark has opacity `single`. That of c marks is
   * c / (c + 1 / single - 1), which nears 1 slowly enough for a crowd's density to show.
   */
  paint(colour, single, strength = 1) {
    const { cover } = this;
    const { data } = this.image;
    const [red, green, blue] = [1, 3, 5].map((k) => Number.parseInt(colour.slice(k, k + 2), 16));
    const half = 1 / single - 1;
    for (let pixel = 0; pixel < cover.length; pixel++) {
      if (cover[pixel] === 0) continue;
      const over = (strength * cover[pixel]) / (cover[pixel] + half);
      const at = 4 * pixel;
      const alpha = over + (data[at + 3] / 255) * (1 - over);
      const share = over / alpha;
      data[at] += share * (red - data[at]);
      data[at + 1] += share * (green - data[at + 1]);
      data[at + 2] += share * (blue - data[at + 2]);
      data[at + 3] = 255 * alpha;
      cover[pixel] = 0;
    }
  }

  /** Put the pixels on an empty canvas. */
  put(context) {
    context.putImageData(this.image, this.left, this.top);
  }
}

/** The pixels of a disc, relative to its centre, and the share of each that it covers. */
function disc(radius, width) {
  const [across, offsets, shares] = [[], [], []];
  const reach = Math.ceil(radius);
  for (let y = -reach; y <= reach; y++) {
    for (let x = -reach; x <= reach; x++) {
      const share = Math.min(radius + 0.5 - Math.hypot(x, y), 1);
      if (share < 0.1) continue;
      across.push(x);
      offsets.push(y * width + x);
      shares.push(share * share);
    }
  }
  return {
    across: Int32Array.from(across),
    offsets: Int32Array.from(offsets),
    shares: Float32Array.from(shares),
  };
}
