// The navigation around the views: the tabs, Undo and Redo, the progress bar and drawer buttons.
import { button, make, withAttributes, write } from "./dom.js";

/** @param {Connection} connection */
export function createNavigation(connection) {
  /** @param {string} name @param {unknown} value */
  const set = (name, value) => connection.choose({ kind: "set", choice: [name, value] });
  const tabs = make("div", { class: "gk-tabs", role: "group", "aria-label": "View" });
  const undoButtons = [button("Undo", () => set("undo", 1)), button("Redo", () => set("undo", -1))];
  const bar = make("progress", { max: 1, "aria-label": "Working" });
  const stop = button("Stop", () => set("stop", null));
  const working = make("span", "gk-working", bar, stop);
  const saved = make("span", { class: "gk-saved gk-quiet", role: "status" });
  const handles = make("div", { class: "gk-handles", role: "group", "aria-label": "Settings" });
  /** @type {UiState | undefined} */
  let shown;

  /** @param {UiState} uiState */
  function update(uiState) {
    const [titles, drawers] = [uiState.tabs ?? [], uiState.drawers ?? []];
    if (!tabs.children.length && titles.length > 1)
      tabs.append(...titles.map(([name, title]) => button(title, () => set("tab", name))));
    if (handles.children.length !== drawers.length) {
      const toggle = (/** @type {string} */ name) =>
        set("drawer", shown?.drawer === name ? null : name);
      const buttons = drawers.map(([name]) => button(make("b", {}, name), () => toggle(name)));
      buttons.forEach((handle) => handle.append(make("span", { "aria-hidden": "true" })));
      handles.replaceChildren(...buttons);
    }
    [...tabs.children].forEach((tab, index) =>
      withAttributes(tab, { "aria-pressed": String(titles[index][0] === uiState.tab) }),
    );
    drawers.forEach(([name, summary], index) => {
      const handle = handles.children[index];
      const title = name === "Data" ? uiState.source : summary;
      withAttributes(handle, { "aria-expanded": String(name === uiState.drawer), title });
      write(handle.children[1], summary);
    });
    write(saved, uiState.saved ?? "");
    saved.title = uiState.saved ?? "";
    tabs.inert = !uiState.ready;
    undoButtons.forEach((undoButton, index) => {
      undoButton.hidden = uiState.ready && !drawers.length;
      undoButton.disabled = !uiState.undo?.[index];
    });
  }

  return {
    top: make("div", "gk-top", tabs, saved, working, ...undoButtons),
    handles,
    /** @param {UiState} uiState @param {number | null | undefined} progress */
    show(uiState, progress) {
      working.hidden = progress === null || progress === undefined;
      bar.value = progress ?? 0;
      if (uiState !== shown) update((shown = uiState));
    },
  };
}
