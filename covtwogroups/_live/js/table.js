// Every row, a page at a time, with search and sorting. It starts with the lowest scores.

import { button, choice, element, oneAtATime } from "./dom.js";
import { matching } from "./search.js";
import { sortedRows } from "./sorting.js";
import { CHOSEN } from "./state.js";
import { capitalised, shortened, withCommas } from "./words.js";

const PAGE_ROWS = 10;

export class Table {
  #scope = "all";
  #sort = null; // {place, falling}
  #page = 0;
  #known = {};
  #refresh = oneAtATime(() => this.#fill());

  constructor(state) {
    this.state = state;
    const { scene } = state;
    this.places = [...new Set([...scene.names, ...scene.details, ...scene.columns.keys()])];
    const leave = () => state.set("hovered", null);
    this.body = element("tbody", "", { pointerleave: leave, focusout: leave });
    this.heads = this.places.map((place) => this.#head(place));
    const first = element("th", "", { scope: "col", "aria-label": "Status" });
    const head = element("thead", "", {}, element("tr", "", {}, first, ...this.heads));
    const table = element("table", "", { "aria-label": capitalised(scene.rowNoun[1]) });
    table.append(head, this.body);
    this.node = element("div", "table", {}, this.#bar(), element("div", "scroll", {}, table));
    state.on("level", () => (this.#scope === "chosen" ? this.#refresh() : this.#mark()));
    state.on("clicked", () => this.#mark());
    state.on("selected", (origin) => this.#follow(origin));
    // The plots are painted first, since sorting a long table takes longer than drawing it.
    this.node.setAttribute("aria-busy", true);
    requestAnimationFrame(() => setTimeout(this.#refresh));
  }

  #bar() {
    const { noun, rowNoun } = this.state.scene;
    const selectFound = () => this.#known.found?.value && this.state.select(this.listed, this);
    this.search = element("input", "search", {
      type: "search",
      placeholder: `Search ${rowNoun[1]}`,
      "aria-label": `Search ${rowNoun[1]}`,
      title: "Separate several names with commas",
      input: () => this.#turnTo(0),
      keydown: (event) => event.key === "Enter" && selectFound(),
    });
    const scopes = { all: "All", chosen: capitalised(noun[1]), selected: "Selected" };
    this.scopes = choice("Rows to list", scopes, (scope) => {
      this.#scope = scope;
      this.#turnTo(0);
    });
    this.selectFound = button("Select these", "", selectFound);
    this.range = element("span", "range", { role: "status" });
    this.back = [
      button("«", "First page", () => this.#turnTo(0)),
      button("‹", "Previous page", () => this.#turnTo(this.#page - 1)),
    ];
    this.forth = [
      button("›", "Next page", () => this.#turnTo(this.#page + 1)),
      button("»", "Last page", () => this.#turnTo(Infinity)),
    ];
    const pager = element("span", "choice", {}, ...this.back, ...this.forth);
    const parts = [this.search, this.scopes.node, this.selectFound, this.range, pager];
    return element("div", "bar", {}, ...parts);
  }

  /** A click sorts upwards, a second downwards, and a third by score again. */
  #head(place) {
    const { name, numeric } = this.state.scene.columns[place];
    const click = () => {
      const again = this.#sort?.place === place;
      this.#sort = again && this.#sort.falling ? null : { place, falling: again };
      this.#turnTo(0);
    };
    const control = element("button", "", { type: "button", title: name, click });
    control.append(shortened(name, 28));
    return element("th", numeric ? "number" : "", { scope: "col" }, control);
  }

  /** A selection made elsewhere is listed, or most of it would be on other pages. */
  #follow(origin) {
    const any = this.state.selected.length > 0;
    if (origin === this && this.#scope !== "selected") return this.#mark();
    if (any) this.#scope = "selected";
    else if (this.#scope === "selected") this.#scope = "all";
    if (any && origin !== this) this.search.value = "";
    this.#turnTo(origin === this ? this.#page : 0);
  }

  #turnTo(page) {
    this.#page = page;
    this.#refresh();
  }

  /** What `compute` gave, for as long as `key` stays the same. */
  async #kept(name, key, compute) {
    if (this.#known[name]?.key !== key) this.#known[name] = { key, value: await compute(key) };
    return this.#known[name].value;
  }

  async #fill() {
    const { state } = this;
    this.node.setAttribute("aria-busy", true);
    this.scopes.show(this.#scope);
    const order = await this.#kept("order", this.#sort, async (sort) =>
      sort
        ? sortedRows((await state.columns.whole(sort.place)).values, sort.falling)
        : sortedRows(state.scores),
    );
    const found = await this.#kept("found", this.search.value, (text) => matching(state, text));
    const inScope = {
      chosen: (row) => state.status[row] === CHOSEN,
      selected: (row) => state.isSelected[row],
    }[this.#scope];
    const searched = found ? order.filter((row) => found[row]) : order;
    this.listed = inScope ? searched.filter(inScope) : searched;
    const total = this.listed.length;
    this.#page = Math.max(Math.min(this.#page, Math.ceil(total / PAGE_ROWS) - 1), 0);
    const start = this.#page * PAGE_ROWS;
    const rows = [...this.listed.subarray(start, start + PAGE_ROWS)];
    this.#show(rows, await state.columns.texts(this.places, rows));
    const span = `${withCommas(start + 1)}–${withCommas(start + rows.length)}`;
    const none = `No ${state.scene.rowNoun[1]}`;
    this.range.textContent = total ? `${span} of ${withCommas(total)}` : none;
    for (const control of this.back) control.setAttribute("aria-disabled", start === 0);
    for (const control of this.forth) {
      control.setAttribute("aria-disabled", start + PAGE_ROWS >= total);
    }
    this.selectFound.hidden = !found || !total;
    this.node.setAttribute("aria-busy", false);
  }

  #show(rows, texts) {
    const focused = [...this.body.rows].findIndex((line) => line.matches(":focus-within"));
    this.rows = rows;
    this.body.replaceChildren(...rows.map((row, k) => this.#line(row, texts[k])));
    this.body.rows[Math.min(focused, rows.length - 1)]?.querySelector("button").focus();
    this.heads.forEach((head, k) => {
      const order = this.#sort?.falling ? "descending" : "ascending";
      head.setAttribute("aria-sort", this.#sort?.place === this.places[k] ? order : "none");
    });
    this.#mark();
  }

  #line(row, texts) {
    const { state } = this;
    const cells = texts.map((text, k) => {
      const part = state.scene.columns[this.places[k]].numeric ? "number" : "";
      const brief = shortened(text, 40);
      return element("td", part, brief === text ? {} : { title: text }, brief);
    });
    const click = ({ shiftKey, ctrlKey, metaKey }) => {
      const toggling = shiftKey || ctrlKey || metaKey;
      // Going through the rows of a selection should not lose it.
      if (this.#scope === "selected" && !toggling) state.set("clicked", row);
      else state.click(row, toggling, this);
    };
    const hover = () => state.set("hovered", row);
    const key = element("button", "key", { type: "button", "data-name": texts[0] });
    return element(
      "tr",
      "",
      { click, pointerenter: hover, focusin: hover },
      element("td", "", {}, key),
      ...cells,
    );
  }

  #mark() {
    const { state } = this;
    this.rows?.forEach((row, k) => {
      const line = this.body.rows[k];
      const key = line.querySelector("button");
      key.dataset.status = state.status[row];
      key.title = capitalised(state.statusText(row));
      key.setAttribute("aria-label", `${key.dataset.name}: ${state.statusText(row)}`);
      key.setAttribute("aria-pressed", Boolean(state.isSelected[row]));
      line.setAttribute("aria-current", row === state.clicked);
    });
  }
}
