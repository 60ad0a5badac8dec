// A list of checkboxes with a filter. Python keeps the state; a click sends only what it changed.
import { button, make, write } from "./dom.js";

/** @param {Control} control @param {Send} send @returns {ControlElement} */
export function checkboxList({ label, hint }, send) {
  const filter = make("input", {
    type: "search",
    placeholder: "Filter",
    "aria-label": `Filter the list: ${label}`,
  });
  const [count, list] = [make("span"), make("div", "gk-ticks-list")];
  /** @type {Map<string, HTMLInputElement>} */
  let boxes = new Map();

  function applyFilter() {
    const wanted = filter.value.trim().toLowerCase();
    for (const [name, box] of boxes)
      if (box.parentElement) box.parentElement.hidden = !name.toLowerCase().includes(wanted);
  }

  /** @param {boolean} on */
  function setShown(on) {
    const shown = [...boxes].filter(([, box]) => !box.parentElement?.hidden && box.checked !== on);
    if (shown.length) send([shown.map(([name]) => name), on]);
  }

  /** @param {string[]} names */
  function build(names) {
    boxes = new Map(names.map((name) => [name, make("input", { type: "checkbox" })]));
    for (const [name, box] of boxes)
      box.addEventListener("change", () => send([[name], box.checked]));
    const rows = [...boxes].map(([name, box]) => make("label", {}, box, make("span", {}, name)));
    list.replaceChildren(...(rows.length ? rows : [make("p", "gk-quiet", hint)]));
    applyFilter();
  }

  filter.addEventListener("input", applyFilter);
  const all = [button("Tick all", () => setShown(true)), button("Clear", () => setShown(false))];
  const head = make("div", "gk-ticks-head", make("b", {}, label), count, filter, ...all);
  return {
    element: make("div", { class: "gk-ticks", role: "group", "aria-label": label }, head, list),
    show({ options, value }) {
      if (!boxes.size || options.join("\n") !== [...boxes.keys()].join("\n")) build(options);
      for (const [name, box] of boxes) box.checked = value.includes(name);
      write(count, `${value.length} of ${options.length}`);
    },
  };
}
