// What all the views share: the level, the selection, and the row under the pointer.

import { Columns, typed } from "./columns.js";

export const REST = 0;
export const ASIDE = 1;
export const CHOSEN = 2;

/** Its events are "level", "selected", "clicked", "hovered" and "tool". */
export class State {
  #listeners = [];
  clicked = null;
  hovered = null;
  tool = "lasso";

  constructor(scene, fetchCells) {
    this.scene = scene;
    this.columns = new Columns(scene, fetchCells);
    this.rules = scene.rules.map((rule) => ({ ...rule, scores: typed(Float64Array, rule.scores) }));
    this.scores = this.rules[0].scores;
    this.status = new Uint8Array(scene.rows);
    this.select([]);
    this.setLevel(scene.slider.value);
  }

  on(events, listener) {
    this.#listeners.push({ events: events.split(" "), listener });
  }

  #tell(event, origin) {
    for (const { events, listener } of this.#listeners) {
      if (events.includes(event)) listener(origin);
    }
  }

  set(name, value) {
    if (this[name] === value) return;
    this[name] = value;
    this.#tell(name);
  }

  setLevel(level) {
    if (level === this.level) return;
    const { scores, status } = this;
    let aside = 0;
    for (let row = 0; row < scores.length; row++) {
      if (Number.isNaN(scores[row])) {
        status[row] = ASIDE;
        aside++;
      } else status[row] = scores[row] <= level ? CHOSEN : REST;
    }
    this.aside = aside;
    // The other rules come with only the scores that the slider can reach.
    const known = level <= this.scene.slider.stops.at(-1) ? this.rules : this.rules.slice(0, 1);
    this.counts = known.map((rule) => countAtMost(rule.scores, level));
    this.set("level", level);
  }

  /** `origin` tells a listener which selections are its own. */
  select(rows, origin) {
    this.isSelected = new Uint8Array(this.scene.rows);
    for (let k = 0; k < rows.length; k++) this.isSelected[rows[k]] = 1;
    this.selected = rowsWhere(this.scene.rows, (row) => this.isSelected[row]);
    this.#tell("selected", origin);
  }

  /** Select these rows beside those that are selected. */
  extend(rows, origin) {
    const both = new Int32Array(this.selected.length + rows.length);
    both.set(this.selected);
    both.set(rows, this.selected.length);
    this.select(both, origin);
  }

  /** A click on a row, or on nothing. With `toggling`, the rest of the selection stays. */
  click(row, toggling, origin) {
    if (!toggling) this.select(row === null ? [] : [row], origin);
    else if (row === null) return;
    else if (!this.isSelected[row]) this.extend([row], origin);
    else {
      const others = this.selected.filter((other) => other !== row);
      this.select(others, origin);
    }
    this.set("clicked", this.isSelected[row] ? row : null);
  }

  statusText(row) {
    const noun = this.scene.noun[0];
    return [`not a ${noun}`, this.scene.aside, noun][this.status[row]];
  }
}

export function rowsWhere(count, test) {
  const rows = new Int32Array(count);
  let found = 0;
  for (let row = 0; row < count; row++) if (test(row)) rows[found++] = row;
  return rows.slice(0, found);
}

function countAtMost(scores, level) {
  let count = 0;
  for (let row = 0; row < scores.length; row++) if (scores[row] <= level) count++;
  return count;
}
