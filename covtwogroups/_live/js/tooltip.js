// The name and the values of the row under the pointer.

import { element, oneAtATime } from "./dom.js";
import { capitalised, shortened } from "./words.js";

const POINTER_GAP = 14;

export class Tooltip {
  node = element("div", "tooltip", { role: "tooltip", hidden: "" });
  #wanted = { row: null };
  #fillSoon = oneAtATime(() => this.#fill());

  constructor(state) {
    this.state = state;
  }

  /** Describe a row by these columns, beside a pointer on `surface`. A row of null hides it. */
  show(row, columns, surface, pointer) {
    if (row !== this.#wanted.row) this.node.hidden = true;
    this.#wanted = { row, columns, surface, pointer };
    if (row !== null) this.#fillSoon();
  }

  async #fill() {
    const { row, columns } = this.#wanted;
    if (row === null) return;
    const { names, details, columns: list } = this.state.scene;
    const places = [...new Set([...names, ...columns, ...details])];
    const [texts] = await this.state.columns.texts(places, [row]);
    if (row !== this.#wanted.row) return;
    // A bare number would not say what it is the number of.
    const name = names.map((place, k) =>
      list[place].numeric ? `${list[place].name} ${texts[k]}` : texts[k],
    );
    const facts = places.flatMap((place, k) =>
      k < names.length
        ? []
        : [
            element("dt", "", {}, shortened(list[place].name, 28)),
            element("dd", "", {}, shortened(texts[k], 40)),
          ],
    );
    const key = element("i", "key", { "data-status": this.state.status[row] });
    this.node.replaceChildren(
      element("b", "", {}, shortened(name.join(" · "), 60)),
      element("div", "", {}, key, capitalised(this.state.statusText(row))),
      element("dl", "", {}, ...facts),
    );
    this.node.hidden = false;
    this.#place();
  }

  /** On whichever side of the pointer keeps it among the views. */
  #place() {
    const { node } = this;
    const { surface, pointer } = this.#wanted;
    const [x, y] = [surface.offsetLeft + pointer[0], surface.offsetTop + pointer[1]];
    const figure = node.offsetParent;
    if (!figure) return;
    const views = figure.offsetParent;
    const beside = (at, size, before, room) => {
      const fits = before + at + POINTER_GAP + size <= room;
      return `${Math.max(fits ? at + POINTER_GAP : at - POINTER_GAP - size, -before)}px`;
    };
    node.style.left = beside(x, node.offsetWidth, figure.offsetLeft, views.clientWidth);
    node.style.top = beside(y, node.offsetHeight, figure.offsetTop, views.clientHeight);
  }
}
