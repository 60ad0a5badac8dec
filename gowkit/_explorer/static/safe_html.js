// Shows HTML from Python safely. Python escapes users' text. As a second defence, only the harmless
// elements listed here are rebuilt, and everything else reaches the page as plain text.
import { withAttributes } from "./dom.js";

const TAGS = new Set("div p b br pre img table caption thead tbody tr th td".split(" "));
const ATTRIBUTES = new Set("class style colspan rowspan scope role alt width src".split(" "));

/** @param {Node} node @returns {Node | string} */
function sanitised(node) {
  if (!(node instanceof Element) || !TAGS.has(node.localName)) return node.textContent ?? "";
  const kept = [...node.attributes].filter(
    ({ name, value }) =>
      ATTRIBUTES.has(name) && (name !== "src" || value.startsWith("data:image/png")),
  );
  const element = document.createElement(node.localName);
  element.append(...[...node.childNodes].map(sanitised));
  return withAttributes(element, Object.fromEntries(kept.map(({ name, value }) => [name, value])));
}

/** @param {HTMLElement} element @param {string} html */
export function setSafeHtml(element, html) {
  const { body } = new DOMParser().parseFromString(html, "text/html");
  element.replaceChildren(...[...body.childNodes].map(sanitised));
}
