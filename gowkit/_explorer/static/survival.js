// The groups' survival curves, with their bands.
import { mark, moveMark, region } from "./axis_rows.js";
import { make, svg, withAttributes, write } from "./dom.js";

const DASHES = ["none", "6 3", "8 3 2 3", "2 3"]; // so that the curves differ by more than colour

/**
 * @param {{axis: string, times: [Percent, string][], shares: [Percent, string][]}} scene
 * @param {Context} context
 * @returns {View<{curves: [line: string, band: string][], horizon: Percent, text: string}>}
 */
export function survivalView(scene, { scene: { groups } }) {
  const curves = groups.map(({ colour }, j) => {
    const dashes = { "stroke-dasharray": DASHES[j % DASHES.length] };
    const [band, line] = [svg("path", { class: "gk-band" }), svg("path", dashes)];
    const pin = svg("path", { class: "gk-pinned", ...dashes });
    return { element: svg("g", { color: colour }, band, pin, line), band, line, pin };
  });
  const box = { viewBox: "0 0 1000 1000", preserveAspectRatio: "none", "aria-hidden": "true" };
  const horizon = mark("gk-none");
  /** @param {[Percent, string][]} ticks @param {string} side @param {string} from */
  const numbers = (ticks, side, from) =>
    ticks.map(([position, text]) =>
      make("span", { class: `gk-number gk-${side}`, style: `${from}: ${position}%` }, text),
    );
  const plot = make(
    "div",
    "gk-curves",
    svg("svg", { class: "gk-lines", ...box }, ...curves.map((curve) => curve.element)),
    horizon,
    ...numbers(scene.times, "below", "left"),
    ...numbers(scene.shares, "left", "bottom"),
  );
  const caption = make("p", "gk-quiet");
  const element = region("Survival", plot, make("p", "gk-quiet", scene.axis), caption);
  return {
    element,
    show(frame, pinned, { isolated }) {
      curves.forEach(({ element, band, line, pin }, j) => {
        withAttributes(element, { opacity: isolated === null || isolated === j ? 1 : 0.15 });
        withAttributes(line, { d: frame?.curves[j][0] });
        withAttributes(band, { d: frame?.curves[j][1] });
        withAttributes(pin, { d: pinned?.curves[j][0] });
      });
      moveMark(horizon, frame?.horizon);
      write(caption, frame?.text ?? "");
    },
  };
}
