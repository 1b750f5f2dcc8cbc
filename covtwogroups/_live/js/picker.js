// An axis's label, which is also the control of its column and its scale.

import { columnAxis } from "./axis.js";
import { button, element } from "./dom.js";
import { shortened } from "./words.js";

export class AxisPicker {
  #latest = 0;

  /** `side` is "x" or "y". The view's flip and range belong to the view's own column. */
  constructor(columns, view, side, changed) {
    Object.assign(this, { columns, view, side, changed });
    const options = columns.list.map(({ name }) => element("option", "", {}, shortened(name, 60)));
    const change = () => this.#choose(this.menu.selectedIndex);
    const named = `${side} axis of ${view.title}`;
    this.menu = element("select", "", { "aria-label": named, change }, ...options);
    this.text = element("span", "", { "aria-hidden": true });
    this.toggle = button("log", `Logarithmic ${named}`, () => this.#choose(this.place, !this.log));
    const label = element("span", "menu", {}, this.text, this.menu);
    this.node = element("span", "picker", {}, label, this.toggle);
    this.#use(view[side]);
  }

  get name() {
    return this.columns.list[this.place].name;
  }

  async #choose(place, log) {
    const turn = ++this.#latest;
    if (!this.columns.held(place)) this.text.textContent = "Waiting for the kernel…";
    await this.columns.whole(place);
    if (turn !== this.#latest) return;
    this.#use(place, log);
    this.changed();
  }

  #use(place, log) {
    const { view, side } = this;
    const column = this.columns.held(place);
    this.place = place;
    this.own = place === view[side];
    this.log = !column.labels && (log ?? (this.own && view[`log_${side}`]));
    this.axis = columnAxis(column, {
      log: this.log,
      flip: this.own && view[`flip_${side}`],
      range: this.own ? view[`${side}_range`] : null,
      salt: Number(side === "y"),
    });
    this.menu.selectedIndex = place;
    this.text.textContent = this.name;
    this.toggle.hidden = Boolean(column.labels);
    this.toggle.setAttribute("aria-pressed", this.log);
  }
}
