// A whole scene in an element.

import { element } from "./dom.js";
import { headline, legend } from "./header.js";
import { coloursFor } from "./layers.js";
import { Links } from "./links.js";
import { Matrix } from "./matrix.js";
import { Plot } from "./plot.js";
import { Scatter } from "./scatter.js";
import { State } from "./state.js";
import { Table } from "./table.js";

/** Give the scene's state, and a function that takes the scene away. */
export function mount(host, scene, fetchCells) {
  const state = new State(scene, fetchCells);
  const views = element("div", "views", { "data-count": scene.views.length });
  const enlarge = (plot) => {
    const large = plot.node.toggleAttribute("data-large");
    views.dataset.count = large ? 1 : plots.length;
    for (const other of plots) other.node.hidden = large && other !== plot;
  };
  const kinds = { Scatter, Links, Matrix };
  const plots = scene.views.map(
    (view) => new Plot(state, view, kinds[view.kind], scene.views.length > 1 && enlarge),
  );
  views.append(...plots.map(({ node }) => node));

  const root = element("div", "", { class: "ctg-live" });
  root.append(headline(state), legend(state), views, new Table(state).node);
  const recolour = () => {
    const colours = coloursFor(scene, getComputedStyle(root).color || "rgb(0, 0, 0)");
    for (const name of ["chosen", "rest", "aside"]) {
      root.style.setProperty(`--ctg-live-${name}`, colours[name]);
    }
    root.style.colorScheme = colours.dark ? "dark" : "light";
    for (const plot of plots) if (plot.colours && plot.colours.ink !== colours.ink) plot.redraw();
  };
  // The style sheet gives the text's colour a transition, so any change of theme ends in one.
  root.addEventListener("transitionend", ({ target }) => target === root && recolour());
  state.on("tool", () => views.setAttribute("data-tool", state.tool));
  host.replaceChildren(root);
  // A notebook attaches the host only after it is filled, and until then it has no colour.
  const attaching = new ResizeObserver(recolour);
  attaching.observe(root);

  const unmount = () => {
    for (const plot of plots) plot.resizing.disconnect();
    attaching.disconnect();
    root.remove();
  };
  return { state, unmount };
}
