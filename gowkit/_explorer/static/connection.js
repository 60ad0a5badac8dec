// The connection to Python, whose traits are the source of truth. To respond at once, the browser
// prefetches frames, and shows one until Python confirms that it has handled the user's choice.
import { listen } from "./dom.js";

const PREFETCH_DELAY = 400; // ms, to let the first paint and the next cell go first
const DRAG_DELAY = 120;
const REPLY_TIMEOUT = 10_000;
export const STOPPED = "Python has stopped, so these numbers are old. Run this cell again.";
const SLOW = "Python has not answered yet. It may be busy; if it has stopped, run this cell again.";

/** @param {Model} model @param {() => void} onChange @returns {Connection} */
export function connect(model, onChange) {
  const clientId = Math.random().toString(36).slice(2); // one model may be displayed twice
  /** @type {Map<string, Frame | null>} */
  const frames = new Map();
  /** @type {Map<string, {id: string, answered: (answer: any) => void, next?: () => void}>} */
  const asked = new Map();
  /** @type {PendingChoice | null} */
  let pending = null;
  let [generation, count, lastSent, prefetchTimer, dragTimer] = [0, 0, "", 0, 0];
  /** @type {string | null} */
  let kernelWarning = null;
  let replyTimer = 0;

  /** @param {string | null} warning */
  function setKernelWarning(warning) {
    clearTimeout(replyTimer);
    if (kernelWarning === warning || (kernelWarning === STOPPED && warning)) return;
    kernelWarning = warning;
    onChange();
  }

  /** @returns {Frame | null} */
  function confirmedFrame() {
    const frame = model.get("frame");
    if (!frame.views || frame.generation !== model.get("scene").generation) return null;
    const { triangle } = frame.views;
    return {
      ...frame,
      views: {
        ...frame.views,
        triangle: triangle && { sizes: model.get("dot_sizes"), ...triangle },
      },
    };
  }

  function current() {
    const prefetched = pending?.key ? frames.get(pending.key) : null;
    if (prefetched) return { frame: prefetched, error: prefetched.error, pending, waiting: false };
    return {
      frame: confirmedFrame(),
      error: model.get("error"),
      pending,
      waiting: pending !== null,
    };
  }

  function flush() {
    clearTimeout(dragTimer);
    if (!pending?.request_id || pending.request_id === lastSent) return;
    lastSent = pending.request_id;
    clearTimeout(replyTimer);
    replyTimer = setTimeout(() => pending && setKernelWarning(SLOW), REPLY_TIMEOUT);
    model.send(pending);
  }

  /** @param {PendingChoice} chosen @param {boolean} settled False in the middle of a drag. */
  function choose(chosen, settled = true) {
    const idle = pending === null;
    if (pending?.kind !== chosen.kind) flush();
    const repeated =
      chosen.kind === "q" && pending?.kind === "q" && pending.choice === chosen.choice;
    if (!repeated) pending = { ...chosen, request_id: `${clientId} ${++count}` };
    clearTimeout(dragTimer);
    if (settled || (idle && current().waiting)) flush();
    else dragTimer = setTimeout(flush, DRAG_DELAY);
    onChange();
  }

  /** Only one question of each kind is sent at a time. Of any later ones, only the newest is kept.
   * @type {Connection["ask"]} */
  function ask(kind, question, answered) {
    const waiting = asked.get(kind);
    if (waiting) {
      waiting.next = () => ask(kind, question, answered);
      return;
    }
    if (kind !== "prefetch") flush();
    const id = `${clientId} ${++count}`;
    asked.set(kind, { id, answered });
    model.send({ kind, question, generation, question_id: id });
  }

  /** @param {Reply} reply */
  function receive(reply) {
    const waiting = asked.get(reply.kind);
    if (waiting?.id !== reply.question_id) return;
    asked.delete(reply.kind);
    const stillCurrent = reply.kind === "prefetch" || reply.key === current().frame?.key;
    if (reply.generation === generation && stillCurrent) waiting.answered(reply.answer);
    waiting.next?.();
  }

  /** @returns {string[]} The keys to prefetch: the menu's tiltings, and then the slider's. */
  function prefetchKeys() {
    const { controls, views, live } = model.get("scene");
    /** @type {MenuItem[]} */
    const menu = controls?.includes("tilting") ? model.get("menu") : [];
    return live ? [...menu.map((item) => item.key), ...(views.q?.keys ?? [])] : [];
  }

  function prefetch() {
    const missing = prefetchKeys().filter((key) => !frames.has(key));
    if (!missing.length || pending) return;
    ask("prefetch", missing, (/** @type {Record<string, Frame | null> | null} */ answer) => {
      if (!answer) return;
      for (const [key, frame] of Object.entries(answer)) frames.set(key, frame);
      if (pending) onChange();
      prefetch();
    });
  }

  function onTraitChange() {
    setKernelWarning(null);
    if (pending?.request_id === model.get("request_id")) pending = null;
    if (model.get("scene").generation !== generation) frames.clear();
    generation = model.get("scene").generation;
    const [frame, keys] = [confirmedFrame(), new Set(prefetchKeys())];
    if (frame) frames.set(frame.key, frame);
    for (const key of frames.keys()) if (!keys.has(key)) frames.delete(key);
    clearTimeout(prefetchTimer);
    prefetchTimer = setTimeout(prefetch, PREFETCH_DELAY);
    onChange();
  }

  const traits = [
    ..."scene triangle_scene menu frame dot_sizes pinned error request_id".split(" "),
    ..."ui_state controls tab_html progress".split(" "),
  ];
  const stop = listen(model, {
    ...Object.fromEntries(traits.map((trait) => [`change:${trait}`, onTraitChange])),
    "msg:custom": receive,
    comm_live_update: () => setKernelWarning(STOPPED),
  });
  onTraitChange();
  return {
    current,
    kernelWarning: () => kernelWarning,
    choose,
    ask,
    sendChunk: (offset, chunk) => model.send({ kind: "chunk", choice: offset }, undefined, [chunk]),
    close() {
      flush();
      stop();
      clearTimeout(prefetchTimer);
      clearTimeout(replyTimer);
    },
  };
}
