// The target population: the triangle, or mirrored histograms for two groups.
import { keyItem, region } from "./axis_rows.js";
import { layerTools } from "./display_options.js";
import { button, make, optionsOf, svg, withAttributes } from "./dom.js";
import { dots } from "./dots.js";
import { markerIcon } from "./markers.js";
import { plot } from "./triangle_plot.js";
import { unitSelection } from "./unit_selection.js";

// The key leaves out what belongs to a hidden layer.
const LAYER_OF = new Map([
  ["shade", "surface"],
  ["half", "density"],
  ["most", "density"],
]);

/** @param {TriangleScene} triangleScene @param {Context} context @returns {View<TriangleFrame>} */
export function targetView(triangleScene, context) {
  const { groups, controls, live } = context.scene;
  const dotLayer = dots(triangleScene, groups);
  const plotted = plot(triangleScene, groups, dotLayer.canvas);
  const selection = unitSelection(context, plotted, dotLayer);
  const legend = groups.map((groupStyle, j) => {
    const item = button(markerIcon(groupStyle), () => context.isolate(j));
    item.append(groupStyle.short);
    item.title = `Show ${groupStyle.label} alone`;
    item.disabled = !triangleScene.counts[j];
    return item;
  });
  const key = make("div", "gk-key");
  const caption = make("p", "gk-quiet", triangleScene.note);
  const element = region(
    "Target population",
    make("div", "gk-legend", ...legend),
    plotted.element,
    key,
    caption,
    selection.card,
  );
  element.classList.add("gk-target");
  const hint = `Point at a dot, or tap it${live ? ". Drag round a region" : ""}.`;
  selection.details.firstElementChild?.append(make("span", "gk-quiet", ` · ${hint}`));
  const showLayers = layerTools(context, element);
  const centred = make("input", { type: "checkbox" });
  centred.addEventListener("change", () =>
    context.connection.choose({ kind: "set", choice: ["centre", centred.checked] }),
  );
  if (live && triangleScene.triangle && controls.includes("display")) {
    const title = "Divide each score by its mean, to spread the units out";
    element
      .querySelector(".gk-legend")
      ?.append(make("label", { title, class: "gk-tools" }, centred, "Centre"));
    if (groups.length === 4) plotted.element.append(faces(triangleScene, context));
    if (groups.length > 4) element.append(cornerMenus(triangleScene, context));
  }
  element.append(selection.details);
  return {
    element,
    close: dotLayer.close,
    show(frame, pinned, { layers, centre, isolated }) {
      centred.checked = Boolean(centre);
      showLayers(layers);
      const lines = layers.includes("density") || !triangleScene.triangle;
      plotted.shade(layers.includes("surface") ? frame?.shading : null);
      plotted.draw(lines ? (frame?.lines ?? []) : []);
      plotted.drawPinned(lines ? (pinned?.lines.filter(([kind]) => kind !== "before") ?? []) : []);
      dotLayer.show(layers.includes("units") ? frame : undefined, isolated);
      legend.forEach((item, j) => item.setAttribute("aria-pressed", String(j === isolated)));
      const entries = (frame?.key ?? []).filter(
        ([kind]) => !LAYER_OF.has(kind) || layers.includes(LAYER_OF.get(kind) ?? ""),
      );
      key.replaceChildren(...entries.map(([kind, meaning]) => keyItem(kind, meaning)));
      selection.refresh();
    },
  };
}

/** A thumbnail of each face of the simplex.
 * @param {TriangleScene} triangleScene @param {Context} context */
function faces(triangleScene, { scene: { groups }, connection }) {
  const buttons = (triangleScene.faces ?? []).map(({ corners, without, dots: places }) => {
    const picture = svg(
      "svg",
      { viewBox: "-40 -40 1080 946", "aria-hidden": "true" },
      svg("path", { class: "gk-outline", d: "M500 0 0 866h1000Z" }),
      ...places.map((d, index) => svg("path", { d, stroke: groups[corners[index]].colour })),
    );
    const faceButton = button(picture, () =>
      connection.choose({ kind: "corners", choice: corners }),
    );
    faceButton.append(`no ${groups[without].short}`);
    const title = `Show ${corners.map((j) => groups[j].label).join(", ")}`;
    return withAttributes(faceButton, {
      title,
      "aria-pressed": String(!triangleScene.counts[without]),
    });
  });
  return make("div", { class: "gk-faces", role: "group", "aria-label": "Faces" }, ...buttons);
}

/** @param {TriangleScene} triangleScene @param {Context} context */
function cornerMenus(triangleScene, { scene, connection }) {
  const labels = scene.groups.map((groupStyle) => groupStyle.label);
  const pooled = labels.length;
  const current = triangleScene.corners.map(([, members]) =>
    members.length > 1 ? pooled : members[0],
  );
  const menus = ["Top corner", "Left corner", "Right corner"].map((name, corner) => {
    const choices = corner === 2 ? [...labels, "The rest, pooled"] : labels;
    const menu = make("select", { "aria-label": name }, ...optionsOf(choices, current[corner]));
    menu.addEventListener("change", () => {
      // If the chosen group is already at another corner, the two corners swap groups.
      const spare =
        current[corner] === pooled
          ? labels.findIndex((_, j) => !current.includes(j))
          : current[corner];
      const chosen = current.map((j, index) =>
        index === corner ? menu.selectedIndex : j === menu.selectedIndex ? spare : j,
      );
      connection.choose({ kind: "corners", choice: chosen.filter((j) => j !== pooled) });
    });
    return make("label", {}, name, menu);
  });
  return make("div", "gk-tools", ...menus);
}
