// Parts that the views share: a titled region, and rows of marks along an axis.
import { make } from "./dom.js";

/** @param {string} name @param {(Node | string)[]} children */
export function region(name, ...children) {
  return make(
    "section",
    { class: "gk-view", "aria-label": name },
    make("div", "gk-view-name", make("b", {}, name)),
    ...children,
  );
}

/** A list that scrolls must be reachable by keyboard.
 * @param {string} kind @param {string} name @param {Node[]} rows */
export function rowsOf(kind, name, ...rows) {
  return make(
    "div",
    {
      class: `gk-rows ${kind}`,
      tabindex: 0,
      role: "group",
      "aria-label": name,
      style: `--rows: ${rows.length}`,
    },
    ...rows,
  );
}

/** @param {string} kind */
export const mark = (kind) => make("span", `gk-mark ${kind}`);

/** Move a mark to a position, or stretch it between two. It stops at the ends of the axis.
 * @param {HTMLElement} element @param {Percent | undefined} from @param {Percent} [to] */
export function moveMark(element, from, to) {
  element.hidden = from === null || from === undefined || to === null;
  const ends = [from ?? 0, to ?? from ?? 0];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const [left, right] = [low, high].map((position) => Math.min(Math.max(position, 0), 100));
  element.style.left = `${left}%`;
  if (to !== undefined) element.style.width = `${right - left}%`;
  element.classList.toggle("gk-below", low < 0);
  element.classList.toggle("gk-above", high > 100);
  return element;
}

/** @param {[Percent, string][]} ticks */
export function axis(ticks) {
  const numbers = ticks.map(([position, text]) =>
    make("span", { style: `left: ${position}%` }, text),
  );
  return make(
    "div",
    { class: "gk-row gk-axis", "aria-hidden": "true" },
    make("div", "gk-track", ...numbers),
  );
}

/** @param {string} kind @param {string} meaning */
export const keyItem = (kind, meaning) => make("span", {}, make("i", `gk-key-${kind}`), meaning);
