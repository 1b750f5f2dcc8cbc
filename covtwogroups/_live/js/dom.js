// Elements. A string only ever becomes a text node or an attribute, so users' text stays text.

/** An element of class `ctg-live-${part}`. An attribute that is a function is a listener. */
export function element(tag, part, attributes = {}, ...children) {
  const node = document.createElement(tag);
  if (part) node.className = `ctg-live-${part}`;
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export function button(text, label, click) {
  const named = label ? { title: label, "aria-label": label } : {};
  return element("button", "button", { type: "button", click, ...named }, text);
}

/** Buttons of which one is pressed. `labels` maps each value to its text. */
export function choice(name, labels, choose) {
  const buttons = Object.entries(labels).map(([value, text]) => [
    value,
    button(text, "", () => choose(value)),
  ]);
  const nodes = buttons.map(([, node]) => node);
  return {
    node: element("span", "choice", { role: "group", "aria-label": name }, ...nodes),
    show(chosen) {
      for (const [value, node] of buttons) node.setAttribute("aria-pressed", value === chosen);
    },
  };
}

/** Runs `work` once before the next paint, however often it is asked for. */
export function oncePerFrame(work) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      work();
    });
  };
}

/** Runs `work` one call at a time. Calls made meanwhile become one, so a kernel is not flooded. */
export function oneAtATime(work) {
  let running = false;
  let asked = false;
  return async () => {
    asked = true;
    if (running) return;
    running = true;
    try {
      while (asked) {
        asked = false;
        await work();
      }
    } finally {
      running = false;
    }
  };
}
