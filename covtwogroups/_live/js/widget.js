// The entry point in a notebook: it keeps a scene's state and the kernel's LiveView alike.

import { mount } from "./app.js";
import { typed } from "./columns.js";

const LEVEL_REST = 150; // milliseconds for which the slider rests before the kernel is told

/** A function that asks the kernel for cells. Every view of a model hears every answer. */
function cellFetcher(model, scene, listen) {
  const waiting = new Map();
  listen("msg:custom", ({ id, paths }, buffers) => {
    const cells = {};
    paths.forEach(([place, part], k) => {
      cells[place] = { ...cells[place], [part]: buffers[k] };
    });
    waiting.get(id)?.(cells);
    waiting.delete(id);
  });
  return (columns, rows) =>
    new Promise((resolve) => {
      const id = Math.random().toString(36);
      waiting.set(id, resolve);
      model.send({ id, scene: scene.number, columns, rows });
    });
}

/** Show the model's scene, and give a function that takes it away. */
function connect(model, host) {
  const scene = model.get("_opening");
  if (!scene) return () => {};
  const listeners = [];
  const listen = (event, listener) => {
    listeners.push([event, listener]);
    model.on(event, listener);
  };
  const tell = (name, value) => {
    model.set(name, value);
    model.save_changes();
  };
  const { state, unmount } = mount(host, scene, cellFetcher(model, scene, listen));

  const followers = {
    level: (level) => state.setLevel(level),
    clicked: (row) => state.set("clicked", row),
    selected(sent) {
      const rows = typed(Int32Array, sent.rows);
      const { selected } = state;
      const same = rows.length === selected.length && rows.every((row, k) => row === selected[k]);
      if (!same) state.select(rows, model);
    },
  };
  for (const [name, follow] of Object.entries(followers)) {
    listen(`change:${name}`, () => follow(model.get(name)));
    follow(model.get(name));
  }

  let timer;
  state.on("level", () => {
    clearTimeout(timer);
    timer = setTimeout(() => tell("level", state.level), LEVEL_REST);
  });
  state.on("clicked", () => tell("clicked", state.clicked));
  state.on("selected", (origin) => {
    // A model sees no change between two DataViews, whose bytes it does not compare.
    const rows = new DataView(state.selected.buffer);
    if (origin !== model) tell("selected", { rows, stamp: Math.random() });
  });
  tell("loaded", true);

  return () => {
    clearTimeout(timer);
    for (const [event, listener] of listeners) model.off(event, listener);
    unmount();
  };
}

/**
 * Jupyter takes arrows, Enter and letters for its own commands, unless the focused element itself
 * says otherwise. It keeps those that save the notebook or run a cell.
 */
function claimKey({ target, key, ctrlKey, metaKey, shiftKey }) {
  if (!target.closest?.(".ctg-live, .ctg-explorer")) return;
  const running = shiftKey && key === "Enter" && !target.matches("[role=application]");
  target.toggleAttribute("data-lm-suppress-shortcuts", !(ctrlKey || metaKey || running));
}

export default {
  render({ model, el }) {
    let disconnect = connect(model, el);
    model.on("change:_opening", () => {
      disconnect();
      disconnect = connect(model, el);
    });
    const drawn = new AbortController();
    window.addEventListener("keydown", claimKey, { capture: true, signal: drawn.signal });
    return () => {
      drawn.abort();
      disconnect();
    };
  },
};
