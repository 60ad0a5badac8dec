// The probe's triangle. The point follows the pointer, and Python sends its guide lines.
import { listen, make } from "./dom.js";
import { interceptKeys } from "./keyboard.js";
import { plot, placeAt } from "./triangle_plot.js";

/** @param {Widget} widget */
function render({ model, el }) {
  const { axes, groups } = model.get("scene");
  const plotted = plot(axes, groups);
  const handle = plotted.box.appendChild(make("span", "gk-handle"));
  const label = "The point on the triangle. Drag it, or use the sliders.";
  el.classList.add("mathjax_ignore", "tex2jax_ignore");
  el.append(make("div", { class: "gk-probe", role: "img", "aria-label": label }, plotted.element));
  let dragging = false;

  function show() {
    const { place, lines, shading } = model.get("frame");
    plotted.shade(shading);
    plotted.draw(lines);
    if (!dragging) placeAt(handle, place);
  }

  /** @param {PointerEvent} event */
  function drag(event) {
    if (!dragging) return;
    placeAt(handle, plotted.placeOf(event));
    model.set("value", plotted.placeOf(event));
    model.save_changes();
  }

  plotted.box.addEventListener("pointerdown", (event) => {
    dragging = true;
    plotted.box.setPointerCapture(event.pointerId);
    drag(event);
  });
  plotted.box.addEventListener("pointermove", drag);
  plotted.box.addEventListener("lostpointercapture", () => {
    dragging = false;
    show();
  });
  show();
  return listen(model, { "change:frame": show });
}

export default { initialize: interceptKeys, render };
