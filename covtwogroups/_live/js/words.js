// Numbers and names as people read them.

export function withCommas(count) {
  return count.toLocaleString("en-US");
}

export function counted(count, [one, many]) {
  return `${withCommas(count)} ${count === 1 ? one : many}`;
}

export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Cut in the middle, since long names often differ only at their ends. */
export function shortened(text, most) {
  const letters = [...text];
  if (letters.length <= most) return text;
  const half = Math.floor(most / 2);
  return `${letters.slice(0, half).join("")}…${letters.slice(half + 1 - most).join("")}`;
}

/** A whole number may be an identifier, so it keeps every digit and takes no commas. */
export function numberText(value) {
  if (Number.isNaN(value)) return "";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "-∞";
  if (Number.isSafeInteger(value)) return String(value);
  const size = Math.abs(value);
  if (size < 1e-3 || size >= 1e9) return value.toExponential(2);
  return size < 1 ? value.toPrecision(3) : value.toFixed(size < 1e3 ? 3 : 1);
}
