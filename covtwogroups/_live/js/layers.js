// How rows look in every view: by their status, and by whether they are selected.

import { ASIDE, CHOSEN, REST } from "./state.js";

const RARE = 0.02; // the share of the rows up to which those set aside are drawn to stand out
const FADED = 0.3; // the strength of the rows outside a selection

const groupings = new WeakMap(); // from a selection's flags to its last {level, groups}

/** The rows by status, first the unselected and then the selected. All the plots share them. */
function groupsOf({ status, isSelected, level }) {
  if (groupings.get(isSelected)?.level === level) return groupings.get(isSelected).groups;
  const sizes = new Uint32Array(6);
  for (let row = 0; row < status.length; row++) sizes[status[row] + 3 * isSelected[row]]++;
  const groups = Array.from(sizes, (size) => new Int32Array(size));
  sizes.fill(0);
  for (let row = 0; row < status.length; row++) {
    const group = status[row] + 3 * isSelected[row];
    groups[group][sizes[group]++] = row;
  }
  groupings.set(isSelected, { level, groups });
  return groups;
}

/** The rows in groups of one look, from the bottom up. Empty groups are left out. */
export function layersOf(state, colours) {
  const byStatus = { [REST]: colours.rest, [ASIDE]: colours.aside, [CHOSEN]: colours.chosen };
  return groupsOf(state)
    .map((rows, group) => ({
      rows,
      chosen: group % 3 === CHOSEN,
      selected: group >= 3,
      rare: group % 3 === ASIDE && rows.length < RARE * state.status.length,
      colour: byStatus[group % 3],
      strength: group < 3 && state.selected.length ? FADED : 1,
    }))
    .filter(({ rows }) => rows.length);
}

/** The scene's colours, on a page whose text has the colour `ink`. */
export function coloursFor({ colours }, ink) {
  const [red, green, blue] = ink.match(/[\d.]+/g).map(Number);
  const dark = red + green + blue > 384;
  return { ...colours, ink, dark, rest: dark ? colours.restOnDark : colours.rest };
}
