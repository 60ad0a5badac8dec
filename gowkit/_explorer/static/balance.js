// Each covariate's imbalance, before and after weighting.
import { axis, keyItem, mark, moveMark, region, rowsOf } from "./axis_rows.js";
import { metricTool } from "./display_options.js";
import { make, write } from "./dom.js";

/**
 * @typedef {object} BalanceScene
 * @property {{label: string, short: string, outside: boolean}[]} rows
 * @property {Record<string, [Percent, string][]>} before
 * @property {[Percent, string][]} ticks
 * @property {number} limit
 * @property {boolean} ranked
 * @property {string} units
 *
 * @typedef {[row: number, position: Percent, text: string, poor: boolean]} BalanceRow
 * @typedef {Record<string, BalanceRow[]>} BalanceFrame
 */

/** @param {BalanceScene} scene @param {Context} context @returns {View<BalanceFrame>} */
export function balanceView(scene, context) {
  const rows = scene.rows.map(({ label, short, outside }) => {
    const [connector, before, pin, after] = [
      "gk-join",
      "gk-hollow",
      "gk-point gk-pinned",
      "gk-point",
    ].map(mark);
    const digits = make("span", "gk-digits");
    const name = make("span", { class: "gk-label", title: label }, short, outside ? " †" : "");
    const track = make("div", "gk-track gk-banded", connector, before, pin, after);
    return {
      element: make("div", "gk-row", name, track, digits),
      connector,
      before,
      pin,
      after,
      digits,
    };
  });
  const list = rowsOf(
    "gk-balance",
    "Covariates' balance",
    ...rows.map((row) => row.element),
    axis(scene.ticks),
  );
  list.classList.toggle(
    "gk-wide",
    scene.rows.some((row) => row.short.length > 14),
  );
  list.style.setProperty("--limit", `${scene.limit}%`);
  const meaning = make("span", { title: scene.units });
  const outside = scene.rows.some((row) => row.outside) ? ["† outside the model"] : [];
  const key = make(
    "div",
    "gk-key",
    meaning,
    keyItem("hollow", "before"),
    keyItem("dot", "after"),
    ...outside,
  );
  const view = region("Balance", list, key);
  const showMetric = metricTool(context, view);
  return {
    element: view,
    show(frame, pinned, { metric }) {
      showMetric(metric);
      const pins = new Map(pinned?.[metric].map(([row, position]) => [row, position]));
      const shown = new Map(frame?.[metric].map(([row, ...marks], rank) => [row, { marks, rank }]));
      rows.forEach(({ element, connector, before, pin, after, digits }, row) => {
        const entry = shown.get(row);
        element.hidden = !entry;
        if (!entry) return;
        const [[position, text, poor], [beforePosition, beforeText]] = [
          entry.marks,
          scene.before[metric][row],
        ];
        element.style.order = String(entry.rank);
        element.classList.toggle("gk-poor", poor);
        element.title = `${beforeText} before weighting, and ${text} after`;
        moveMark(before, beforePosition);
        moveMark(connector, beforePosition, position);
        moveMark(after, position);
        moveMark(pin, pins.get(row));
        write(digits, text);
      });
      const order = scene.ranked ? `, worst of ${rows.length} first` : "";
      write(meaning, `Largest ${metric.toUpperCase()}, in pooled SDs${order}`);
    },
  };
}
