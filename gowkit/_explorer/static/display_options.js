// The options in a view's heading, which change how it is drawn but never its numbers.
import { make, optionsOf } from "./dom.js";

const LAYERS = { surface: "Shading", density: "Contours", units: "Units" };
const METRICS = { asd: "ASD: between groups", psd: "PSD: from the target" };

/** @param {Context} context @param {HTMLElement} view @param {Node[]} tools */
export function addTools({ scene }, view, ...tools) {
  if (scene.controls.includes("display"))
    view.firstElementChild?.append(make("span", "gk-tools", ...tools));
}

/** @param {Context} context @param {HTMLElement} view @returns {(layers: string[]) => void} */
export function layerTools(context, view) {
  const boxes = Object.keys(LAYERS).map((value) => make("input", { type: "checkbox", value }));
  const labels = Object.values(LAYERS).map((label, index) =>
    make("label", {}, boxes[index], label),
  );
  for (const box of boxes) {
    box.addEventListener("change", () => {
      const layers = boxes.filter((checkbox) => checkbox.checked).map((checkbox) => checkbox.value);
      context.connection.choose({ kind: "set", choice: ["layers", layers] });
    });
  }
  addTools(context, view, ...labels.slice(context.scene.groups.length === 2 ? 2 : 0));
  return (layers) => boxes.forEach((box) => (box.checked = layers.includes(box.value)));
}

/** @param {Context} context @param {HTMLElement} view @returns {(metric: string) => void} */
export function metricTool(context, view) {
  const [names, labels] = [Object.keys(METRICS), Object.values(METRICS)];
  const menu = make("select", { "aria-label": "Balance measure" }, ...optionsOf(labels, 0));
  menu.addEventListener("change", () =>
    context.connection.choose({ kind: "set", choice: ["metric", names[menu.selectedIndex]] }),
  );
  addTools(context, view, menu);
  return (metric) => (menu.selectedIndex = names.indexOf(metric));
}
