// Selects a unit by pointing or tapping, or a region by dragging, and asks Python for details.
import { button, make, svg } from "./dom.js";
import { HEIGHT, placeAt, WIDTH } from "./triangle_plot.js";
import { regionCard, unitCard, unitList } from "./unit_cards.js";

/** @typedef {Omit<ListedUnit, "name" | "text">} SelectedUnit */

/**
 * @param {Context} context @param {ReturnType<typeof import("./triangle_plot.js").plot>} plotted
 * @param {ReturnType<typeof import("./dots.js").dots>} dotLayer
 */
export function unitSelection({ scene, connection }, { box, placeOf }, dotLayer) {
  const ring = make("span", { class: "gk-ring", hidden: true });
  const lasso = svg("polygon", { class: "gk-lasso" });
  const content = make("div", { "aria-live": "polite" });
  const close = button("Close", clear);
  const card = make(
    "div",
    { class: "gk-card", role: "group", "aria-label": "Who is here", tabindex: 0, hidden: true },
    close,
    content,
  );
  const lists = make("div", "gk-lists");
  const details = make("details", {}, make("summary", {}, "The units that matter most"), lists);
  box.append(
    svg(
      "svg",
      { class: "gk-lines", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": "true" },
      lasso,
    ),
    ring,
  );
  /** @type {SelectedUnit | Place[] | null} A unit, or the outline of a region. */
  let selection = null;
  /** @type {Place[] | null} */
  let outline = null;
  let [locked, shownKey] = [false, ""];

  function clear() {
    [selection, locked] = [null, false];
    ring.hidden = card.hidden = true;
    lasso.removeAttribute("points");
  }

  function describe() {
    const requested = selection;
    if (!requested) return;
    /** @param {Node[] | null} parts */
    const showCard = (parts) => {
      if (requested !== selection) return;
      content.replaceChildren(...(parts ?? []));
      card.hidden = !parts;
    };
    close.hidden = !locked;
    if (Array.isArray(requested))
      return connection.ask("region", requested, (answer) =>
        showCard(answer && regionCard(answer)),
      );
    const question = requested.unit === null ? { dot: requested.dot } : { unit: requested.unit };
    connection.ask("unit", question, (answer) =>
      showCard(answer && unitCard(answer, scene.groups[requested.group])),
    );
  }

  /** @param {SelectedUnit | null} unit @param {boolean} keep True for a click or a tap. */
  function point(unit, keep = false) {
    if (locked && !keep) return;
    if (!unit) return clear();
    if (!keep && selection && !Array.isArray(selection) && selection.place === unit.place) return;
    [selection, locked] = [unit, keep];
    lasso.removeAttribute("points");
    placeAt(ring, unit.place).hidden = false;
    describe();
  }

  function list() {
    if (!details.open) return;
    connection.ask(
      "lists",
      null,
      (/** @type {Parameters<typeof unitList>[0][] | null} */ answer) => {
        const none = make("p", "gk-quiet", "Choose a tilting from the menu to list its units.");
        lists.replaceChildren(
          ...(answer?.map((topList) => unitList(topList, scene.groups, point)) ?? [none]),
        );
      },
    );
  }

  const isRegion = () => scene.live && outline !== null && outline.length > 3;
  box.addEventListener("pointerdown", (event) => {
    outline = [placeOf(event)];
    box.setPointerCapture(event.pointerId);
  });
  box.addEventListener("pointermove", (event) => {
    const [x, y] = placeOf(event);
    if (!outline) return point(dotLayer.near([x, y]));
    const [lastX, lastY] = outline[outline.length - 1];
    if (Math.hypot(x - lastX, y - lastY) > 12) outline.push([x, y]);
    if (!isRegion()) return;
    clear();
    lasso.setAttribute("points", outline.join(" "));
  });
  box.addEventListener("pointerup", (event) => {
    if (isRegion()) {
      [selection, locked] = [outline, true];
      describe();
    } else point(dotLayer.near(placeOf(event)), true);
    outline = null;
  });
  box.addEventListener("pointercancel", () => {
    outline = null;
    clear();
  });
  box.addEventListener("pointerleave", () => point(null));
  details.addEventListener("toggle", list);

  return {
    card,
    details,
    /** When the frame changes, replace the details, which describe the previous frame. */
    refresh() {
      const { frame, pending } = connection.current();
      const key = `${frame?.generation} ${frame?.key}`;
      if (key === shownKey) return;
      card.hidden = true;
      lists.replaceChildren();
      if (
        selection &&
        !Array.isArray(selection) &&
        selection.unit === null &&
        Number(selection.dot) >= dotLayer.fixed
      )
        clear();
      shownKey = pending ? "" : key;
      if (pending) return;
      describe();
      list();
    },
  };
}
