// Draws the units as dots on a canvas. A dot's area is its share of its group's weight.
import { createAnimation } from "./animation.js";
import { bytes, make } from "./dom.js";
import { SHAPES } from "./markers.js";
import { HEIGHT, WIDTH } from "./triangle_plot.js";

const MARGIN = 100; // around the box, for very large dots at its edge
const PASSES = 5; // the groups are drawn in turns, so that the last does not cover the others

/** @param {Uint8Array} packed @param {number} offset @returns {Place} */
function unpack(packed, offset) {
  const [first, second, third] = packed.subarray(offset, offset + 3);
  return [((first << 4) | (second >> 4)) / 4, (((second & 15) << 8) | third) / 4];
}

/** @param {CanvasRenderingContext2D} context @param {string} shape
 * @param {Place} place @param {number} radius */
function traceShape(context, shape, [x, y], radius) {
  const corners = SHAPES[shape];
  context.beginPath();
  if (!corners) return context.arc(x, y, radius, 0, 2 * Math.PI);
  for (let offset = 0; offset < corners.length; offset += 2)
    context.lineTo(x + radius * corners[offset], y + radius * corners[offset + 1]);
  context.closePath();
}

/** Write a tiny dot straight into the pixels, which is much faster than drawing its shape.
 * @param {ImageData} image @param {number} x @param {number} y @param {number} side
 * @param {number[]} rgb */
function drawTinyDot({ data, width }, x, y, side, rgb) {
  const half = side / 2;
  for (let row = Math.floor(y - half); row < y + half; row++) {
    const tall = Math.min(row + 1, y + half) - Math.max(row, y - half);
    for (let column = Math.floor(x - half); column < x + half; column++) {
      const cover = 0.8 * tall * (Math.min(column + 1, x + half) - Math.max(column, x - half));
      const offset = 4 * (row * width + column);
      const total = cover + (data[offset + 3] / 255) * (1 - cover);
      for (let k = 0; k < 3; k++) data[offset + k] += ((rgb[k] - data[offset + k]) * cover) / total;
      data[offset + 3] = 255 * total;
    }
  }
}

/** @param {TriangleScene} triangleScene @param {GroupStyle[]} groupStyles */
export function dots(triangleScene, groupStyles) {
  const canvas = make("canvas", { class: "gk-dots", "aria-hidden": "true" });
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const packed = bytes(triangleScene.places);
  const group = triangleScene.counts.flatMap((count, j) => Array(count).fill(j));
  const places = group.map((_, dot) => unpack(packed, 3 * dot));
  const fixed = places.length; // later dots are the largest weights, which vary by tilting
  const radiusOf = Float32Array.from({ length: 256 }, (_, byte) =>
    byte ? Math.sqrt((triangleScene.unit_area * 2 ** ((byte - 128) / 9)) / Math.PI) : 0,
  );
  /** @type {Float32Array} */
  let radii = new Float32Array(0);
  /** @type {number | null} */
  let isolated = null;
  let tinyDots = new ImageData(1, 1);
  const rgbs = groupStyles.map(({ colour }) =>
    [1, 3, 5].map((offset) => parseInt(colour.slice(offset, offset + 2), 16)),
  );
  let [pixel, width, last] = [1, 0, ""]; // a pixel of the page, in the box's units

  function paint() {
    const scale = canvas.width / (WIDTH + 2 * MARGIN);
    tinyDots.data.fill(0);
    /** @type {number[][]} */
    const [small, large] = [[], []];
    const count = Math.min(radii.length, places.length);
    for (let pass = 0; pass < PASSES; pass++) {
      for (let dot = pass; dot < count; dot += PASSES) {
        const radius = radii[dot];
        const j = group[dot];
        if (isolated !== null && j !== isolated) continue;
        if (radius > 3.5 * pixel) large.push(dot);
        else if (radius > 1.5 * pixel || !radius) small.push(dot);
        else {
          const side = 2 * scale * Math.max(0.89 * radius, 0.3 * pixel);
          const place = places[dot];
          drawTinyDot(
            tinyDots,
            scale * (place[0] + MARGIN),
            scale * (place[1] + MARGIN),
            side,
            rgbs[j],
          );
        }
      }
    }
    context.reset();
    context.putImageData(tinyDots, 0, 0);
    context.setTransform(scale, 0, 0, scale, scale * MARGIN, scale * MARGIN);
    for (const dot of small) drawSmall(dot, radii[dot]);
    context.strokeStyle = "white";
    context.lineWidth = 0.7 * pixel;
    context.globalAlpha = 0.75;
    for (const dot of large.sort((a, b) => radii[b] - radii[a])) {
      context.fillStyle = groupStyles[group[dot]].colour;
      traceShape(context, groupStyles[group[dot]].shape, places[dot], radii[dot]);
      context.fill();
      context.stroke();
    }
  }

  /** @param {number} dot @param {number} radius */
  function drawSmall(dot, radius) {
    const [x, y] = places[dot];
    context.globalAlpha = radius ? 0.8 : 0.45;
    context.fillStyle = groupStyles[group[dot]].colour;
    if (radius) {
      traceShape(context, groupStyles[group[dot]].shape, places[dot], radius);
      context.fill();
    } else {
      context.fillRect(x - 1.5 * pixel, y - 0.3 * pixel, 3 * pixel, 0.6 * pixel);
      context.fillRect(x - 0.3 * pixel, y - 1.5 * pixel, 0.6 * pixel, 3 * pixel);
    }
  }

  const animateTo = createAnimation((values) => {
    radii = values;
    paint();
  });
  const resizeObserver = new ResizeObserver(([{ contentRect }]) => {
    if (!contentRect.width || contentRect.width === width) return;
    width = contentRect.width;
    pixel = (WIDTH + 2 * MARGIN) / width;
    canvas.width = Math.round(width * Math.min(devicePixelRatio, 2));
    canvas.height = Math.round((canvas.width * (HEIGHT + 2 * MARGIN)) / (WIDTH + 2 * MARGIN));
    tinyDots = new ImageData(canvas.width, canvas.height);
    paint();
  });
  resizeObserver.observe(canvas);

  return {
    canvas,
    fixed,
    close: () => resizeObserver.disconnect(),
    /** @param {TriangleFrame | undefined} frame @param {number | null} onlyGroup */
    show(frame, onlyGroup) {
      const [sizes, heavy] = [frame?.sizes ?? "", frame?.heavy ?? ""];
      if (sizes + heavy === last && onlyGroup === isolated) return;
      [last, isolated] = [sizes + heavy, onlyGroup];
      places.length = group.length = fixed;
      const heavyBytes = bytes(heavy);
      for (let offset = 0; offset < heavyBytes.length; offset += 4) {
        places.push(unpack(heavyBytes, offset));
        group.push(heavyBytes[offset + 3]);
      }
      const sizeBytes = bytes(sizes);
      animateTo(new Float32Array(sizeBytes.length).map((_, dot) => radiusOf[sizeBytes[dot]]));
    },
    /** Return the dot nearest the pointer, favouring large dots. @param {Place} place */
    near([x, y]) {
      let [nearest, bestScore] = [-1, 1];
      for (let dot = 0; dot < Math.min(radii.length, places.length); dot++) {
        if (isolated !== null && group[dot] !== isolated) continue;
        const distance = Math.hypot(places[dot][0] - x, places[dot][1] - y);
        const reach = radii[dot] + 10 * pixel;
        const score = (distance + 2 * pixel) / (radii[dot] + 0.5 * pixel);
        if (distance < reach && (nearest < 0 || score < bestScore))
          [nearest, bestScore] = [dot, score];
      }
      return nearest < 0
        ? null
        : { dot: nearest, unit: null, place: places[nearest], group: group[nearest] };
    },
  };
}
