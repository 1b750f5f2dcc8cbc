// Round places on an axis, each as {at, text}.

import { shortened } from "./words.js";

const MOST_LETTERS = 14;
const PLAIN_DIGITS = { maximumSignificantDigits: 1 };
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** The least of 1, 2 and 5 times a power of ten that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9));
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  const length = Math.max(Math.floor(high / step) - first + 1, 0);
  return Array.from({ length }, (_, k) => (first + k) * step || 0);
}

export function linearTicks(low, high, most) {
  const step = roundStep((high - low) / most);
  const last = Math.floor(Math.log10(step) + 1e-9);
  const size = Math.max(Math.abs(low), Math.abs(high));
  const text = (value) => {
    if (value === 0) return "0";
    if (size >= 1e-3 && size < 1e6) {
      const decimals = Math.min(Math.max(-last, 0), 20);
      return value.toLocaleString("en-US", {
        minimumFractionDigits: decimals,
        maximumFractionDigits: decimals,
      });
    }
    const digits = Math.floor(Math.log10(Math.abs(value)) + 1e-9) - last;
    return value.toExponential(Math.min(Math.max(digits, 0), 20)).replace("+", "");
  };
  return multiples(step, low, high).map((at) => ({ at, text: text(at).replaceAll("-", "−") }));
}

/** `low`, `high` and each `at` are logarithms to base ten. */
export function logTicks(low, high, most) {
  if (high - low < 1) {
    const ticks = linearTicks(10 ** low, 10 ** high, most);
    return ticks.map(({ at, text }) => ({ at: Math.log10(at), text }));
  }
  const plain = low > -4.5 && high < 5.5;
  const text = (factor, power) => {
    if (plain) return Number(`${factor}e${power}`).toLocaleString("en-US", PLAIN_DIGITS);
    const raised = String(power).replace(/\d/g, (digit) => SUPERSCRIPTS[digit]);
    return `${factor === 1 ? "" : `${factor}×`}10${raised.replace("-", "⁻")}`;
  };
  const span = high - low;
  const factors = 3 * span <= most ? [1, 2, 5] : span < 2 ? [1, 3] : [1];
  const step = span < 2 ? 1 : Math.max(roundStep(span / most), 1);
  return multiples(step, Math.floor(low), high)
    .flatMap((power) => factors.map((k) => ({ at: power + Math.log10(k), text: text(k, power) })))
    .filter(({ at }) => at >= low && at <= high);
}

/** Category k is at k. Where they do not all fit, every second or fifth is named, and so on. */
export function categoryTicks(low, high, most, labels) {
  const [first, last] = [Math.max(low, 0), Math.min(high, labels.length - 1)];
  const step = Math.max(roundStep((high - low) / most), 1);
  return multiples(step, first, last).map((at) => ({
    at,
    text: shortened(labels[at], MOST_LETTERS),
  }));
}
