// Each group's effective sample size, compared with its number of rows.
import { mark, moveMark, region, rowsOf } from "./axis_rows.js";
import { make, write } from "./dom.js";
import { markerIcon } from "./markers.js";

/**
 * @param {{rows: Percent[]}} scene @param {Context} context
 * @returns {View<{rows: {position: Percent, text: string, top: string}[]}>}
 */
export function sampleSizeView(scene, context) {
  const rows = context.scene.groups.map((groupStyle, j) => {
    const [all, bar, pin] = ["gk-bar gk-all", "gk-bar", "gk-tick gk-pinned"].map(mark);
    const [digits, top] = [make("span", "gk-digits"), make("span", "gk-digits gk-quiet")];
    const name = make(
      "span",
      { class: "gk-label", title: groupStyle.label },
      markerIcon(groupStyle),
      groupStyle.short,
    );
    const track = make(
      "div",
      { class: "gk-track", style: `color: ${groupStyle.colour}` },
      moveMark(all, 0, scene.rows[j]),
      bar,
      pin,
    );
    const element = make("div", "gk-row", name, track, digits, top);
    element.addEventListener("click", () => context.isolate(j));
    return { element, bar, pin, digits, top };
  });
  const list = rowsOf("gk-sizes", "Groups' sizes", ...rows.map((row) => row.element));
  const element = region(
    "Effective sample size",
    list,
    make("p", "gk-quiet", "ESS of rows, and the largest weight's share"),
  );
  element.classList.add("gk-short");
  return {
    element,
    show(frame, pinned, { isolated }) {
      rows.forEach(({ element, bar, pin, digits, top }, j) => {
        element.classList.toggle("gk-faded", isolated !== null && isolated !== j);
        moveMark(bar, 0, frame?.rows[j].position ?? null);
        moveMark(pin, pinned?.rows[j].position);
        write(digits, frame?.rows[j].text ?? "");
        write(top, frame?.rows[j].top ?? "");
      });
    },
  };
}
