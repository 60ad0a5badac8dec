// Stops JupyterLab from treating keys pressed in a widget as notebook commands. Without this,
// pressing "d" twice would delete the cell.

/** @param {KeyboardEvent} event */
function interceptKey(event) {
  const { target, key } = event;
  const root = target instanceof Element ? target.closest(".gk") : null;
  if (!root || !(target instanceof Element)) return;
  const typing = target.matches("textarea, [type=text], [type=search]");
  const command = event.ctrlKey || event.metaKey;
  const forJupyter =
    key === "Escape" ||
    (typing ? command && key === "s" : command || (event.shiftKey && key === "Enter"));
  // Some versions of JupyterLab listen in the capture phase, and others in the bubble phase.
  root.toggleAttribute("data-lm-suppress-shortcuts", !forJupyter);
  if (!forJupyter)
    root.addEventListener("keydown", (later) => later === event && event.stopPropagation(), {
      once: true,
    });
}

/** Add the listener once for the page, although each widget loads its own copy of this module. */
export function interceptKeys() {
  const page = document.documentElement.dataset;
  if (!page.gkKeys) window.addEventListener("keydown", interceptKey, true);
  page.gkKeys = "kept";
}
