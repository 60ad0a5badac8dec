// The contrasts, with their intervals and any true values.
import { axis, keyItem, mark, moveMark, region, rowsOf } from "./axis_rows.js";
import { make, write } from "./dom.js";

/**
 * @typedef {object} EstimatesScene
 * @property {string} axis
 * @property {[number, number][]} pairs
 * @property {string} sign
 * @property {[Percent, string][]} ticks
 * @property {Percent} null_value
 *
 * @typedef {{positions: Percent[], text: string, short: string, truth: string}} Contrast
 * The positions are of the estimate, its two confidence limits, the truth and the two bounds.
 */

/** @param {string} kind */
function interval(kind) {
  const [line, point] = [mark(`gk-interval ${kind}`), mark(`gk-point ${kind}`)];
  const range = mark(`gk-range ${kind}`);
  /** @param {Contrast | undefined} contrast */
  function show(contrast) {
    moveMark(point, contrast?.positions[0]);
    moveMark(line, contrast?.positions[1], contrast?.positions[2] ?? null);
    moveMark(range, contrast?.positions[4], contrast?.positions[5] ?? null);
  }
  return { marks: [line, range, point], show };
}

/**
 * @param {EstimatesScene} scene @param {Context} context
 * @returns {View<{rows?: Contrast[], message?: string}>}
 */
export function estimatesView(scene, { scene: { groups } }) {
  // With many pairs, each gets one line, under a heading that names its first group.
  const many = scene.pairs.length > 6;
  const rows = scene.pairs.map(([j, k], index) => {
    const [current, pin, truth] = [interval(""), interval("gk-pinned"), mark("gk-tick gk-truth")];
    const [digits, pinDigits] = [
      make("span", "gk-digits"),
      make("span", `gk-digits gk-pinned ${scene.pairs.length > 3 ? "gk-brief" : ""}`),
    ];
    const title = `${groups[j].label} ${scene.sign} ${groups[k].label}`;
    const name = make(
      "span",
      { class: "gk-label", title },
      `${many ? "" : groups[j].short} ${scene.sign} ${groups[k].short}`,
    );
    const track = make(
      "div",
      "gk-track",
      moveMark(mark("gk-none"), scene.null_value),
      truth,
      ...pin.marks,
      ...current.marks,
    );
    const element = make("div", "gk-row", name, track, digits, ...(many ? [] : [pinDigits]));
    const heading =
      many && scene.pairs[index - 1]?.[0] !== j ? [make("b", "gk-first", groups[j].short)] : [];
    return { parts: [...heading, element], element, current, pin, truth, digits, pinDigits };
  });
  const list = rowsOf(
    many ? "gk-many" : "gk-few",
    "Contrasts",
    ...rows.flatMap((row) => row.parts),
    axis(scene.ticks),
  );
  const truthKey = keyItem("truth", "truth");
  const key = make("div", "gk-key", scene.axis, truthKey);
  const message = make("p", "gk-instead");
  return {
    element: region("Estimates", message, list, key),
    show(frame, pinned, { isolated }) {
      write(message, frame?.message ?? "");
      list.hidden = key.hidden = !frame?.rows;
      truthKey.hidden = !frame?.rows?.[0].truth;
      rows.forEach((row, index) => {
        const [contrast, pinnedContrast] = [frame?.rows?.[index], pinned?.rows?.[index]];
        row.current.show(contrast);
        row.pin.show(pinnedContrast);
        moveMark(row.truth, contrast?.positions[3]);
        write(row.digits, contrast?.text ?? "");
        write(
          row.pinDigits,
          !pinnedContrast
            ? ""
            : rows.length > 3
              ? pinnedContrast.short
              : `pinned: ${pinnedContrast.text}`,
        );
        row.element.title = [
          contrast?.truth && `True value: ${contrast.truth}`,
          pinnedContrast && `Pinned: ${pinnedContrast.text}`,
        ]
          .filter(Boolean)
          .join(". ");
        row.element.classList.toggle(
          "gk-faded",
          isolated !== null && !scene.pairs[index].includes(isolated),
        );
      });
    },
  };
}
