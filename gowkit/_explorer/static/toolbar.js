// The toolbar: the tilting menu, its parameters, the slider and the pin.
import { button, make, optionsOf, svg, withAttributes, write } from "./dom.js";

/** @param {Model} model @param {Connection} connection */
export function createToolbar(model, connection) {
  const menu = make("select", { "aria-label": "Tilting" });
  const menuLabel = make("label", "gk-menu", make("b", {}, "Tilting"), menu);
  const parameters = make("div", "gk-parameters");
  const sliderArea = make("div", "gk-slide");
  const pin = button("Pin this view", () =>
    connection.choose({ kind: "pin", choice: null, key: connection.current().frame?.key }),
  );
  pin.title = "Keep these results in purple, to compare the next against";
  /** @type {ReturnType<typeof slider> | undefined} */
  let q;
  let [labels, lastSignature, sliderId] = ["", "", 0];

  menu.addEventListener("change", () => {
    const index = menu.selectedIndex;
    const item = model.get("menu")[index];
    if (item) connection.choose({ kind: "menu", choice: [index], key: item.key });
  });

  /** @param {Frame | null} frame @param {PendingChoice | null} pending */
  function showMenu(frame, pending) {
    /** @type {MenuItem[]} */
    const items = model.get("menu");
    const key = pending?.key ?? frame?.key;
    let index = pending?.kind === "menu" ? pending.choice[0] : menu.selectedIndex;
    if (pending?.kind !== "menu" && items[index]?.key !== key) {
      index = items.findIndex((item) => item.key === key && !item.uses_slider);
      if (
        index < 0 &&
        (pending?.kind === "q" || frame?.views.q || items.some((item) => item.key === key))
      ) {
        index = items.findIndex((item) => item.uses_slider);
      }
    }
    const names = items.map((item) => item.label);
    if (index < 0) index = names.push(frame?.name ?? "") - 1;
    if (names.join("\n") !== labels) menu.replaceChildren(...optionsOf(names, index));
    labels = names.join("\n");
    menu.selectedIndex = index;

    const itemParameters = items[index]?.parameters ?? [];
    const signature = JSON.stringify([
      index,
      itemParameters.map((parameter) => [parameter.name, parameter.options]),
    ]);
    if (signature !== lastSignature)
      parameters.replaceChildren(
        ...itemParameters.map((parameter) => parameterControl(parameter, index, connection)),
      );
    if (signature !== lastSignature || !pending)
      itemParameters.forEach((parameter, n) => setParameter(parameters.children[n], parameter));
    lastSignature = signature;
  }

  return {
    element: make("div", "gk-toolbar", menuLabel, sliderArea, pin),
    parameters,
    /** @param {Scene} scene */
    show(scene) {
      const { frame, pending } = connection.current();
      menuLabel.hidden = parameters.hidden = !scene.controls.includes("tilting");
      pin.hidden = !scene.controls.includes("pin");
      sliderArea.hidden = !scene.views.q;
      sliderArea.classList.toggle("gk-alone", menuLabel.hidden);
      write(pin, model.get("pinned") ? "Remove the pin" : "Pin this view");
      showMenu(frame, pending);
      if (scene.views.q && scene.views.q.id !== sliderId) {
        [q, sliderId] = [slider(scene.views.q, connection), scene.views.q.id];
        sliderArea.replaceChildren(...q.parts);
      }
      q?.show(frame?.views.q, pending);
    },
  };
}

/** @param {Parameter} parameter @param {number} index @param {Connection} connection */
function parameterControl({ type, name, label, options, min, max, step }, index, connection) {
  const input = options
    ? make("select", {}, ...optionsOf(options, 0))
    : make("input", { type, min, max, step });
  const readout = make("span", { "aria-hidden": "true" });
  /** @param {boolean} settled */
  function choose(settled) {
    const ticked = input instanceof HTMLInputElement && input.checked;
    const value =
      type === "checkbox" ? ticked : type === "text" ? input.value : Number(input.value);
    if (type === "range") write(readout, input.value);
    connection.choose({ kind: "menu", choice: [index, name, value] }, settled);
  }
  input.setAttribute("aria-label", label);
  input.addEventListener("change", () => choose(true));
  if (type === "range") input.addEventListener("input", () => choose(false));
  return make("label", {}, label, input, readout);
}

/** @param {Element} control @param {Parameter} parameter */
function setParameter(control, { type, value }) {
  const input = /** @type {HTMLInputElement} */ (control.firstElementChild);
  if (type === "checkbox") input.checked = Boolean(value);
  else if (type !== "text" || input !== document.activeElement) input.value = String(value);
  if (type === "range") write(control.children[1], String(value));
}

/** The slider over the power means, drawn under the curve of their design variance.
 * @param {PowerMeanScene} scene @param {Connection} connection */
function slider({ keys, values, names, curve }, connection) {
  const last = keys.length - 1;
  const input = make("input", {
    type: "range",
    min: 0,
    max: last,
    "aria-label": "q, the power of the mean",
  });
  const point = make("span", "gk-slide-point");
  const drawing = svg(
    "svg",
    { viewBox: "0 0 1000 100", preserveAspectRatio: "none", "aria-hidden": "true" },
    svg("path", { d: curve }),
  );
  const marks = names.map(([stop, name]) => make("span", { style: `--at: ${stop / last}` }, name));
  const [value, variance] = [make("b"), make("span")];
  for (const event of ["input", "change"]) {
    input.addEventListener(event, () => {
      const stop = input.valueAsNumber;
      connection.choose({ kind: "q", choice: stop, key: keys[stop] }, event === "change");
    });
  }
  return {
    parts: [
      make(
        "div",
        "gk-slide-track",
        make("div", "gk-slide-curve", drawing, point),
        input,
        make("div", "gk-slide-names", ...marks),
      ),
      make("div", "gk-slide-words", value, variance),
    ],
    /** @param {PowerMeanFrame | null | undefined} frame @param {PendingChoice | null} pending */
    show(frame, pending) {
      const stop = pending?.kind === "q" ? pending.choice : frame?.stop;
      if (stop !== undefined) input.valueAsNumber = stop;
      const text = pending?.kind === "q" ? values[stop] : frame?.value;
      withAttributes(input, { "aria-valuetext": text ?? "not in use", class: !text && "gk-idle" });
      write(value, text ?? "Drag q");
      write(variance, frame?.variance ?? "for the power means");
      point.hidden = !frame;
      if (frame) point.style.cssText = `left: ${(100 * frame.stop) / last}%; top: ${frame.height}%`;
    },
  };
}
