// The table's cells, in the form that wire.py describes, fetched when they are first needed.

import { numberText } from "./words.js";

/** A typed array over these bytes, copied if they do not start at a multiple of its item's size. */
export function typed(Kind, { buffer, byteOffset, byteLength }) {
  if (byteOffset % Kind.BYTES_PER_ELEMENT === 0) {
    return new Kind(buffer, byteOffset, byteLength / Kind.BYTES_PER_ELEMENT);
  }
  return new Kind(buffer.slice(byteOffset, byteOffset + byteLength));
}

/** `values` are numbers, or places in `labels`. A missing cell is NaN. */
function decodeColumn({ values, codes, labels }) {
  if (values) return { values: typed(Float64Array, values) };
  return {
    values: new Float64Array(typed(Int32Array, codes)).map((code) => (code < 0 ? NaN : code)),
    labels: JSON.parse(new TextDecoder().decode(labels)),
  };
}

function cellText({ values, labels }, row) {
  return labels ? (labels[values[row]] ?? "") : numberText(values[row]);
}

export class Columns {
  #held = new Map();
  #asked = new Map();
  #fetchCells;

  /** `fetchCells(places, rows)` promises the cells that the scene came without. */
  constructor(scene, fetchCells) {
    this.list = scene.columns;
    this.#fetchCells = fetchCells;
    for (const [place, sent] of Object.entries(scene.cells)) {
      this.#held.set(Number(place), decodeColumn(sent));
    }
  }

  held(place) {
    return this.#held.get(place);
  }

  async whole(place) {
    if (!this.#held.has(place)) {
      if (!this.#asked.has(place)) this.#asked.set(place, this.#fetchCells([place], null));
      const sent = await this.#asked.get(place);
      if (!this.#held.has(place)) this.#held.set(place, decodeColumn(sent[place]));
    }
    return this.#held.get(place);
  }

  /** The text of these columns, row by row. */
  async texts(places, rows) {
    const absent = places.filter((place) => !this.#held.has(place));
    const sent = absent.length && rows.length ? await this.#fetchCells(absent, rows) : {};
    const parts = places.map((place) => sent[place] && decodeColumn(sent[place]));
    return rows.map((row, line) =>
      places.map((place, k) =>
        parts[k] ? cellText(parts[k], line) : cellText(this.#held.get(place), row),
      ),
    );
  }
}
