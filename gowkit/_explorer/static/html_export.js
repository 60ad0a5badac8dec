// The entry point of an exported web page. Frames that Python precomputed replace the kernel.
import { mount } from "./mount.js";

const saved = JSON.parse(document.getElementById("data")?.textContent ?? "");
const traits = { ...saved.traits, frame: saved.frames[saved.first], error: null };
const events = new EventTarget();

/** @param {string} event @param {unknown} [detail] */
const emit = (event, detail) => events.dispatchEvent(new CustomEvent(event, { detail }));

/** @param {number} dot @returns {Card | null} */
function savedCard(dot) {
  const cardsForTilting = saved.cards[traits.frame.key];
  /** @type {{titles: number | null, sections: Fields<number>} | undefined} */
  const cards = cardsForTilting ?? saved.cards.other;
  if (!cards || dot === null || dot >= saved.columns[cards.sections[0][1][0][1]].length)
    return null;
  /** @param {number} column */
  const texts = (column) => [saved.columns[column][dot]];
  return {
    titles: cards.titles === null ? null : texts(cards.titles),
    sections: cards.sections.map(([title, fields]) => [
      title,
      fields.map(([label, column]) => [label, texts(column)]),
    ]),
    note: cardsForTilting ? "" : "This page holds weights for the menu's tiltings only.",
  };
}

/** @param {any} message */
function answerFromPage({ kind, key, choice, request_id, question, question_id, generation }) {
  if (!request_id) {
    const answer = kind === "unit" ? savedCard(question.dot) : saved.lists[traits.frame.key];
    return emit("msg:custom", {
      kind,
      question_id,
      generation,
      key: traits.frame.key,
      answer: answer ?? null,
    });
  }
  if (kind === "pin") traits.pinned = traits.pinned ? null : traits.frame;
  else if (kind === "set") traits.ui_state = { ...traits.ui_state, [choice[0]]: choice[1] };
  else traits.frame = saved.frames[key];
  Object.assign(traits, { request_id, error: traits.frame.error });
  return emit("change:frame");
}

const el = /** @type {HTMLElement} */ (document.getElementById("explorer"));
el.replaceChildren();
mount({
  el,
  model: {
    get: (name) => traits[name],
    set: (name, value) => (traits[name] = value),
    save_changes: () => emit("change:frame"),
    on: (event, callback) =>
      events.addEventListener(event, (e) => callback(/** @type {CustomEvent} */ (e).detail)),
    off: () => {},
    send: answerFromPage,
  },
});
