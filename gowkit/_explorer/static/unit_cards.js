// Draws the details of the units: one unit's card, a region's table, and the top-ten lists.
import { button, make } from "./dom.js";
import { markerIcon } from "./markers.js";

/** @param {Card} card @param {GroupStyle} groupStyle */
export function unitCard({ titles, sections, note }, groupStyle) {
  const parts = sections.map(([title, fields]) => {
    const rows = fields.map(([label, texts]) =>
      make("div", "gk-field", make("span", {}, label), make("span", {}, texts[0])),
    );
    return make("div", "gk-fields", make("b", {}, title), ...rows);
  });
  const title = make(
    "p",
    "gk-card-title",
    markerIcon(groupStyle),
    `${titles?.[0] ?? "A unit"}, in group ${groupStyle.label}`,
  );
  return [title, make("div", "gk-sections", ...parts), make("p", "gk-quiet", note ?? "")];
}

/** @param {{title: string, rows: string[][]}} region */
export function regionCard({ title, rows }) {
  const head = make("tr", {}, make("td"), make("th", {}, "Here"), make("th", {}, "Everyone"));
  const body = rows.map(([label, ...texts]) =>
    make("tr", {}, make("th", {}, label), ...texts.map((text) => make("td", {}, text))),
  );
  const table = make("table", {}, make("thead", {}, head), make("tbody", {}, ...body));
  return [make("p", "gk-card-title", title), ...(rows.length ? [table] : [])];
}

/**
 * @param {{title: string, meaning: string, rows: ListedUnit[]}} list
 * @param {GroupStyle[]} groupStyles
 * @param {(row: ListedUnit | null, keep?: boolean) => void} point
 */
export function unitList({ title, meaning, rows }, groupStyles, point) {
  const items = rows.map((row) => {
    const groupStyle = groupStyles[row.group];
    const item = button(markerIcon(groupStyle), () => point(row, true));
    item.append(make("span", {}, `${row.name}, ${groupStyle.short}`), make("b", {}, row.text));
    for (const event of ["focus", "pointerenter"]) item.addEventListener(event, () => point(row));
    for (const event of ["blur", "pointerleave"]) item.addEventListener(event, () => point(null));
    return make("li", {}, item);
  });
  return make(
    "div",
    {},
    make("b", {}, title),
    " ",
    make("span", "gk-quiet", meaning),
    make("ol", { "aria-label": title }, ...items),
  );
}
