// Draws the triangle's axes, shading and lines, in a box that is 1000 wide and 866 tall.
import { createAnimation } from "./animation.js";
import { bytes, make, svg, withAttributes } from "./dom.js";

export const WIDTH = 1000;
export const HEIGHT = 866;
const [SHADE] = new Uint32Array(Uint8Array.of(112, 132, 160, 0).buffer);

/** @param {HTMLElement} element @param {Place} place */
export function placeAt(element, [x, y]) {
  element.style.left = `${(100 * x) / WIDTH}%`;
  element.style.top = `${(100 * y) / HEIGHT}%`;
  return element;
}

/** @param {GroupStyle[]} groups @param {string} [name] */
function linesLayer(groups, name = "") {
  const element = svg("svg", {
    class: `gk-lines ${name}`,
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    "aria-hidden": "true",
  });
  /** Reuse the paths, so that CSS can animate them. @param {Line[]} lines */
  function show(lines) {
    lines.forEach(([kind, group, d], index) => {
      const path = element.children[index] ?? element.appendChild(svg("path", {}));
      withAttributes(path, {
        class: `gk-${kind}`,
        d,
        color: group !== null && groups[group].colour,
      });
    });
    while (element.children.length > lines.length) element.lastElementChild?.remove();
  }
  return { element, show };
}

function shadingLayer() {
  const canvas = make("canvas");
  const animateTo = createAnimation((values) => {
    const picture = new ImageData(canvas.width, canvas.height);
    new Uint32Array(picture.data.buffer).fill(SHADE);
    values.forEach((value, index) => (picture.data[4 * index + 3] = 0.36 * value));
    canvas.getContext("2d")?.putImageData(picture, 0, 0);
  });
  /** @param {Shading | null | undefined} shading */
  function show(shading) {
    canvas.hidden = !shading;
    if (!shading) return;
    const { columns, step } = shading;
    const values = Float32Array.from(bytes(shading.values));
    if (canvas.width !== columns)
      [canvas.width, canvas.height] = [columns, values.length / columns];
    // The pixels' centres lie on the grid, whose first row is the triangle's base.
    placeAt(canvas, [-step / 2, HEIGHT - step * (canvas.height - 0.5)]);
    canvas.style.width = `${(100 * step * columns) / WIDTH}%`;
    canvas.style.height = `${(100 * step * canvas.height) / HEIGHT}%`;
    animateTo(values);
  }
  return { element: make("div", "gk-shading", canvas), show };
}

/** @param {Axes} axes @param {GroupStyle[]} groups
 * @param {Element[]} between Drawn under the lines. */
export function plot(axes, groups, ...between) {
  const shading = shadingLayer();
  const [grid, lines, pinned] = ["", "gk-inside", "gk-inside gk-pinned"].map((name) =>
    linesLayer(groups, name),
  );
  grid.show(axes.lines);
  const numbers = axes.numbers.map(([x, y, text, side]) =>
    placeAt(make("span", { class: `gk-number gk-${side}`, "aria-hidden": "true" }, text), [x, y]),
  );
  const corners = axes.corners.map(([name], index) =>
    make("b", `gk-corner gk-corner-${index}`, name),
  );
  const layers = [shading.element, grid.element, ...between, pinned.element, lines.element];
  const box = make(
    "div",
    `gk-box ${axes.triangle ? "gk-triangle" : ""}`,
    ...layers,
    ...numbers,
    ...corners,
  );
  return {
    element: make("div", "gk-plot", box),
    box,
    shade: shading.show,
    draw: lines.show,
    drawPinned: pinned.show,
    /** @param {PointerEvent} event @returns {Place} */
    placeOf(event) {
      const { left, top, width } = box.getBoundingClientRect();
      return [((event.clientX - left) * WIDTH) / width, ((event.clientY - top) * WIDTH) / width];
    },
  };
}
