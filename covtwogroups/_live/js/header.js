// What stands above the plots: the count, the level, the legend and the tools.

import { button, choice, element } from "./dom.js";
import { ASIDE, CHOSEN, REST } from "./state.js";
import { capitalised, counted, withCommas } from "./words.js";

export function headline(state) {
  const { rows, wholeRows, wholeLevels, noun, rowNoun } = state.scene;
  const count = element("b", "count");
  const beside = element("span", "beside");
  const update = () => {
    // The whole table's counts are known only at the slider's stops.
    const stop = wholeLevels.indexOf(state.level);
    const whole = state.rules.map((rule) => rule.wholeCounts?.[stop]);
    const ofWhole = whole[0] !== undefined;
    const [ours, ...theirs] = ofWhole ? whole : state.counts;
    const all = counted(ofWhole ? wholeRows : rows, rowNoun);
    const others = theirs.flatMap((found, k) =>
      found === undefined ? [] : [`${state.rules[k + 1].label}: ${withCommas(found)}`],
    );
    count.textContent = counted(ours, noun);
    const among = wholeRows && !ofWhole ? `in a sample of ${all}` : `of ${all}`;
    beside.textContent = [among, ...others].join(" · ");
  };
  state.on("level", update);
  update();
  const counts = element("div", "counts", { role: "status" }, count, " ", beside);
  return element("div", "bar", {}, counts, levelControl(state));
}

/** A slider over round levels, and a box for any level between its ends. */
function levelControl(state) {
  const { label, stops } = state.scene.slider;
  const slider = element("input", "slider", {
    type: "range",
    min: 0,
    max: stops.length - 1,
    "aria-label": label,
    input: () => state.setLevel(stops[slider.valueAsNumber]),
  });
  const box = element("input", "level", {
    type: "text",
    inputmode: "decimal",
    "aria-label": `Exact ${label.toLowerCase()}`,
    input: () => box.setCustomValidity(""),
    change() {
      const level = Number(box.value.replace(",", ".").trim() || NaN);
      if (level >= stops[0] && level <= stops.at(-1)) return state.setLevel(level);
      update();
      box.setCustomValidity(`Give a number from ${stops[0]} to ${stops.at(-1)}.`);
      box.reportValidity();
    },
  });
  const update = () => {
    const above = stops.findIndex((stop) => stop >= state.level);
    slider.value = above < 0 ? stops.length - 1 : above;
    slider.setAttribute("aria-valuetext", state.level);
    box.value = state.level;
  };
  state.on("level", update);
  update();
  return element("div", "control", {}, element("span", "", {}, label), slider, box);
}

export function legend(state) {
  const { noun, rowNoun, rows, wholeRows } = state.scene;
  const entry = (status, text) =>
    element("span", "", {}, element("i", "key", { "data-status": status }), text);
  const entries = [entry(CHOSEN, capitalised(noun[1])), entry(REST, `Other ${rowNoun[1]}`)];
  if (state.aside) entries.push(entry(ASIDE, capitalised(state.scene.aside)));
  if (wholeRows) entries.push(element("span", "beside", {}, `${withCommas(rows)} are drawn`));
  const selection = element("span", "selection", { role: "status" });
  const clear = button("Clear", "Clear the selection", () => state.click(null));
  const hint = element("span", "hint", {}, "Click a plot, then scroll to zoom");
  const tools = choice("Dragging", { lasso: "Lasso", pan: "Pan" }, (to) => state.set("tool", to));
  const update = () => {
    const { selected, status } = state;
    let chosen = 0;
    for (let k = 0; k < selected.length; k++) if (status[selected[k]] === CHOSEN) chosen++;
    const text = `${withCommas(selected.length)} selected, with ${counted(chosen, noun)}`;
    selection.textContent = selected.length ? text : "";
    clear.hidden = !selected.length;
    hint.hidden = !clear.hidden;
    tools.show(state.tool);
  };
  state.on("level selected tool", update);
  update();
  const keys = element("div", "legend", {}, ...entries);
  return element("div", "bar", {}, keys, selection, clear, hint, tools.node);
}
