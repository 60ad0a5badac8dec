// Helpers that build elements. They add text only as text nodes and attributes, never as markup.

/** @typedef {Record<string, string | number | boolean | undefined>} Attributes */

/**
 * @template {Element} E
 * @param {E} element @param {Attributes} attributes
 */
export function withAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value === undefined) element.removeAttribute(name);
    else element.setAttribute(name, String(value));
  }
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag @param {string | Attributes} attributes A string is a class.
 * @param {(Node | string)[]} children
 */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return withAttributes(
    element,
    typeof attributes === "string" ? { class: attributes } : attributes,
  );
}

/** @param {string} tag @param {Attributes} attributes @param {Node[]} children */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  element.append(...children);
  return withAttributes(element, attributes);
}

/** Unchanged text is left alone, or a screen reader would say it again.
 * @param {Element} element @param {string} text */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {Node | string} label @param {() => void} action */
export function button(label, action) {
  const element = make("button", { type: "button" }, label);
  element.addEventListener("click", action);
  return element;
}

/** @param {string[]} labels @param {number} chosen */
export function optionsOf(labels, chosen) {
  return labels.map((label, index) => new Option(label, String(index), false, index === chosen));
}

/** @param {DataView | string} packed */
export function bytes(packed) {
  if (typeof packed !== "string") {
    return new Uint8Array(packed.buffer, packed.byteOffset, packed.byteLength);
  }
  const text = atob(packed);
  const decoded = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) decoded[index] = text.charCodeAt(index);
  return decoded;
}

/** Follow a model's events, and return a function that stops doing so.
 * @param {Model} model @param {Record<string, (message: any) => void>} handlers */
export function listen(model, handlers) {
  const pairs = Object.entries(handlers);
  for (const [event, handler] of pairs) model.on(event, handler);
  return () => pairs.forEach(([event, handler]) => model.off(event, handler));
}
