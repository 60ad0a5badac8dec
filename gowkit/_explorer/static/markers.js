// Each group has a shape as well as a colour. The names are matplotlib's.
import { svg } from "./dom.js";

const ARM = 0.42;

/** Corners, as x, y, x, y…, of shapes with the area of a circle of radius 1.
 * @type {Record<string, number[]>} */
export const SHAPES = {
  s: [-0.89, -0.89, 0.89, -0.89, 0.89, 0.89, -0.89, 0.89],
  "^": [0, -1.55, 1.35, 0.78, -1.35, 0.78],
  v: [0, 1.55, 1.35, -0.78, -1.35, -0.78],
  D: [0, -1.25, 1.25, 0, 0, 1.25, -1.25, 0],
  P: [ARM, -1.15, ARM, -ARM, 1.15, -ARM, 1.15, ARM, ARM, ARM, ARM, 1.15], // half of a plus
};
SHAPES.P.push(...SHAPES.P.map((value) => -value));

/** @param {GroupStyle} groupStyle */
export function markerIcon({ shape, colour }) {
  const mark =
    shape in SHAPES ? svg("polygon", { points: SHAPES[shape].join(" ") }) : svg("circle", { r: 1 });
  return svg(
    "svg",
    { class: "gk-glyph", viewBox: "-1.6 -1.6 3.2 3.2", fill: colour, "aria-hidden": "true" },
    mark,
  );
}
