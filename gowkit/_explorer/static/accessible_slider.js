// A slider over a list of labels. Unlike ipywidgets' own, a screen reader can read it.
import { listen, make, write } from "./dom.js";

/** @param {Widget} widget */
function render({ model, el }) {
  const name = model.get("description");
  const input = make("input", {
    type: "range",
    min: 0,
    max: model.get("labels").length - 1,
    "aria-label": name,
  });
  const readout = make("span", { "aria-hidden": "true" });
  el.append(make("label", "gk-slider", make("span", {}, name), input, readout));
  function show() {
    const label = model.get("labels")[model.get("index")];
    input.valueAsNumber = model.get("index");
    input.setAttribute("aria-valuetext", label);
    input.disabled = model.get("disabled");
    write(readout, label);
  }
  input.addEventListener("input", () => {
    model.set("index", input.valueAsNumber);
    model.save_changes();
  });
  show();
  return listen(model, { "change:index": show, "change:disabled": show });
}

export default { render };
