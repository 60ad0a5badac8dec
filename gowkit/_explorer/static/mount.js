// Builds the whole explorer (toolbar, heading, views and messages), and redraws it after a change.
import { balanceView } from "./balance.js";
import { STOPPED, connect } from "./connection.js";
import { createControls } from "./controls.js";
import { make, write } from "./dom.js";
import { estimatesView } from "./estimates.js";
import { createNavigation } from "./navigation.js";
import { setSafeHtml } from "./safe_html.js";
import { sampleSizeView } from "./sample_size.js";
import { survivalView } from "./survival.js";
import { targetView } from "./target.js";
import { createToolbar } from "./toolbar.js";

/** Each view, and its column. The names are those of `VIEWS` in Python.
 * @type {Record<string, [(scene: any, context: Context) => View, (scene: Scene) => number]>} */
const VIEWS = {
  triangle: [targetView, () => 0],
  balance: [balanceView, () => 1],
  ess: [sampleSizeView, ({ groups, views }) => (groups.length > 3 || views.survival ? 1 : 2)],
  survival: [survivalView, () => 2],
  estimates: [estimatesView, () => 2],
};

function heading() {
  const [name, formula, target] = [make("b", "gk-name"), make("span", "gk-h"), make("span")];
  const pin = make("b", "gk-pinned");
  const sentence = make("p", { class: "gk-sentence", role: "status" });
  const title = make("p", "gk-title", name, formula, pin, target);
  return {
    element: make("div", { class: "gk-heading", tabindex: 0 }, title, sentence),
    /** @param {Frame | null} frame @param {Frame | null} pinned */
    show(frame, pinned) {
      write(name, frame?.name ?? "");
      write(formula, frame?.formula ?? "");
      write(target, frame?.target ?? "");
      write(pin, pinned ? `Pinned: ${pinned.name}` : "");
      title.title = [pinned?.name, frame?.target].filter(Boolean).join(". ");
      write(sentence, frame?.sentence ?? "");
    },
  };
}

/** The area for errors and warnings. A warning shows one line until it is opened. */
function messages() {
  const problem = make("p", { class: "gk-error", role: "alert" });
  const [notice, warnings] = [make("p", { class: "gk-notice", role: "status" }), make("div")];
  const attributes = { class: "gk-messages", role: "group", "aria-label": "Messages", tabindex: 0 };
  const element = make("div", attributes, problem, notice, warnings);
  return {
    element,
    /** @param {string | null} error @param {string} noticeText @param {string[]} texts */
    show(error, noticeText, texts) {
      if (error && problem.textContent !== error) element.scrollTop = 0;
      write(problem, error ?? "");
      write(notice, noticeText);
      if (warnings.textContent === texts.join("")) return;
      const lines = texts.map((text) => make("summary", { title: text }, text));
      warnings.replaceChildren(...lines.map((line) => make("details", "gk-warning", line)));
    },
  };
}

/** @param {Widget} widget */
export function mount({ model, el }) {
  let [scheduled, html] = [false, ""];
  /** @type {number | null} */
  let isolated = null;
  /** @type {Map<string, View & {id: number}>} */
  const views = new Map();
  const connection = connect(model, schedule);
  const [toolbar, headingArea, messageArea] = [
    createToolbar(model, connection),
    heading(),
    messages(),
  ];
  const [navigation, controls] = [createNavigation(connection), createControls(connection)];
  const { toolbar: toolbarControls, export: exportControls, offers, ...others } = controls.places;
  const columns = [0, 1, 2].map(() => make("div", "gk-column"));
  const overview = make("div", "gk-views", ...columns);
  const content = make("div");
  const tab = { class: "gk-tab", tabindex: 0, role: "group", "aria-label": "The open tab" };
  const tabPanel = make("div", tab, content, exportControls);
  const drawer = make("div", "gk-drawer", ...Object.values(others));
  const title = make("b", "gk-setup", "Set up your study");
  const root = make(
    "div",
    "gk-explorer",
    navigation.top,
    toolbar.element,
    make("div", "gk-dials", title, toolbar.parameters, toolbarControls),
    headingArea.element,
    make("div", "gk-stage", overview, tabPanel, drawer),
    navigation.handles,
    messageArea.element,
  );
  messageArea.element.prepend(offers);
  el.classList.add("mathjax_ignore", "tex2jax_ignore");
  el.append(root);

  /** Redraw only once, even when one message changes several traits. */
  function schedule() {
    if (!scheduled) queueMicrotask(show);
    scheduled = true;
  }

  /** @param {number} group */
  function isolate(group) {
    isolated = isolated === group ? null : group;
    schedule();
  }

  /** Build the views whose axes have changed. @param {Scene} scene */
  function setScene(scene) {
    const scenes = { ...scene.views, triangle: model.get("triangle_scene") };
    let rebuilt = false;
    for (const [name, [build]] of Object.entries(VIEWS)) {
      const [old, viewScene] = [views.get(name), /** @type {Scene["views"]} */ (scenes)[name]];
      if (old?.id === viewScene?.id) continue;
      old?.close?.();
      old?.element.remove();
      views.delete(name);
      if (viewScene?.id)
        views.set(name, { ...build(viewScene, { scene, connection, isolate }), id: viewScene.id });
      rebuilt = true;
    }
    if (!rebuilt) return;
    if (Number(isolated) >= scene.groups.length) isolated = null;
    for (const [name, [, column]] of Object.entries(VIEWS)) {
      const view = views.get(name);
      if (view) columns[column(scene)].append(view.element);
    }
  }

  function show() {
    scheduled = false;
    /** @type {Scene} */
    const scene = model.get("scene");
    const { frame, error, waiting, pending } = connection.current();
    root.classList.toggle("gk-stopped", connection.kernelWarning() === STOPPED);
    /** @type {[Frame | null, UiState]} */
    const [pinned, uiState] = [model.get("pinned"), model.get("ui_state")];
    messageArea.show(
      connection.kernelWarning() ?? error,
      uiState.notice ?? "",
      frame?.warnings ?? [],
    );
    if (!scene.generation) return;
    headingArea.show(frame, pinned);
    setScene(scene);
    toolbar.show(scene);
    navigation.show(uiState, model.get("progress"));
    controls.show(model.get("controls") ?? [], pending?.kind === "set");
    root.classList.toggle("gk-whole", Boolean(uiState.full) || !uiState.ready);
    root.classList.toggle("gk-setting-up", !uiState.ready);
    drawer.hidden = uiState.ready && !uiState.drawer;
    overview.hidden = !uiState.ready || uiState.tab !== "overview";
    tabPanel.hidden = !uiState.ready || uiState.tab === "overview";
    if (html !== (model.get("tab_html") ?? ""))
      setSafeHtml(content, (html = model.get("tab_html")));
    overview.setAttribute("aria-busy", String(waiting));
    const display = {
      metric: uiState.metric,
      layers: uiState.layers,
      centre: uiState.centre,
      isolated,
    };
    for (const [name, view] of views)
      view.show(frame?.views[name] ?? undefined, pinned?.views[name] ?? undefined, display);
  }

  return () => {
    connection.close();
    views.forEach((view) => view.close?.());
  };
}
