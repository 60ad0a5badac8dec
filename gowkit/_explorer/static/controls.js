// Draws the controls that Python describes, with one function for each kind of control.
import { checkboxList } from "./checkbox_list.js";
import { button, make, optionsOf, withAttributes, write } from "./dom.js";
import { setSafeHtml } from "./safe_html.js";

// A server silently drops a message above 10 MiB, so a file is sent in chunks.
const CHUNK_BYTES = 2 ** 20;

/** @param {Control} control @param {HTMLElement} input @param {Node[]} after */
function labelled({ label }, input, ...after) {
  input.setAttribute("aria-label", label);
  return make("label", {}, make("span", {}, label), input, ...after);
}

/** @typedef {(control: Control, send: Send, connection: Connection) => ControlElement} Builder */

/** @type {Record<string, Builder>} */
const KINDS = {
  menu(control, send) {
    const menu = make("select");
    let options = control.options;
    menu.addEventListener("change", () => send(options[menu.selectedIndex]));
    return {
      element: labelled(control, menu),
      show(latest) {
        if (!menu.length || latest.options.join("\n") !== options.join("\n"))
          menu.replaceChildren(...optionsOf(latest.options, 0));
        options = latest.options;
        menu.selectedIndex = options.indexOf(latest.value);
      },
    };
  },
  slider(control, send) {
    const input = make("input", { type: "range", min: 0, max: control.options.length - 1 });
    const readout = make("span", { "aria-hidden": "true" });
    function showValue() {
      write(readout, control.options[input.valueAsNumber]);
      input.setAttribute("aria-valuetext", control.options[input.valueAsNumber]);
    }
    for (const event of ["input", "change"])
      input.addEventListener(event, () => {
        showValue();
        send(control.options[input.valueAsNumber], event === "change");
      });
    return {
      element: labelled(control, input, readout),
      show(latest) {
        input.valueAsNumber = latest.options.indexOf(latest.value);
        showValue();
      },
    };
  },
  flag(control, send) {
    const box = make("input", { type: "checkbox" });
    box.addEventListener("change", () => send(box.checked));
    return {
      element: make("label", {}, box, control.label),
      show: (latest) => (box.checked = latest.value),
    };
  },
  text: (control, send) => textInput(control, "text", send),
  number: (control, send) =>
    textInput(control, "number", (text) => send(text ? Number(text) : null)),
  button: (control, send) => ({ element: button(control.label, () => send(null)), show() {} }),
  html() {
    const element = make("div", { tabindex: 0 });
    return { element, show: (latest) => setSafeHtml(element, latest.value) };
  },
  upload(control, _, connection) {
    const input = make("input", { type: "file", hidden: true, "aria-label": control.label });
    input.addEventListener("change", async () => {
      const file = input.files?.[0];
      if (!file) return;
      for (let offset = 0; offset < file.size; offset += CHUNK_BYTES)
        connection.sendChunk(offset, await file.slice(offset, offset + CHUNK_BYTES).arrayBuffer());
      connection.choose({ kind: "upload", choice: file.name });
      input.value = "";
    });
    const opener = button(control.label, () => input.click());
    return { element: make("span", {}, opener, input), show() {} };
  },
  ticks: checkboxList,
};

/** @param {Control} control @param {string} type @param {Send} send @returns {ControlElement} */
function textInput(control, type, send) {
  const input = make("input", {
    type,
    placeholder: control.hint,
    step: "any",
    spellcheck: "false",
  });
  let unsent = false;
  input.addEventListener("input", () => (unsent = true));
  input.addEventListener("change", () => {
    unsent = false;
    send(input.value);
  });
  return {
    element: labelled(control, input),
    show: (latest) => unsent || (input.value = latest.value ?? ""),
  };
}

/** Reuses each control's element, so that it keeps the focus. @param {Connection} connection */
export function createControls(connection) {
  /** @type {Map<string, ControlElement & {shown?: Control}>} */
  const elements = new Map();
  /** @type {Record<string, HTMLElement>} */
  const places = {};
  for (const name of "toolbar data reading design model weights outcome export offers".split(" "))
    places[name] = make("div", `gk-place gk-place-${name}`);

  /** @param {Control[]} controls @param {boolean} waiting Whether Python has yet to answer. */
  function show(controls, waiting) {
    for (const [name, { element }] of elements) {
      if (controls.some((control) => control.name === name)) continue;
      element.remove();
      elements.delete(name);
    }
    /** @type {Record<string, number>} */
    const counts = {};
    for (const control of controls) {
      const { name, kind, place, disabled_reason, hint } = control;
      /** @type {Send} */
      const send = (value, settled) =>
        connection.choose({ kind: "set", choice: [name, value] }, settled);
      /** @type {ControlElement & {shown?: Control}} */
      const entry = elements.get(name) ?? KINDS[kind](control, send, connection);
      const index = (counts[place] = (counts[place] ?? -1) + 1);
      if (places[place].children[index] !== entry.element)
        places[place].insertBefore(entry.element, places[place].children[index] ?? null);
      // If a change fails, Python's value is unchanged, but the control must still be reset to it.
      if (waiting && elements.has(name)) entry.shown = undefined;
      else if (entry.shown !== control) {
        entry.show((entry.shown = control));
        const attributes = { "data-name": name, "data-kind": kind, title: disabled_reason ?? hint };
        withAttributes(entry.element, attributes);
        for (const input of entry.element.querySelectorAll("input, select"))
          input.toggleAttribute("disabled", Boolean(disabled_reason));
      }
      elements.set(name, entry);
    }
  }
  return { places, show };
}
