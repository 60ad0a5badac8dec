// Animates the marks on a canvas from one frame to the next. CSS animates all other marks.

const DURATION = 280; // milliseconds

/** Return a function that takes new values, and paints each step of the animation to them.
 * @param {(values: Float32Array) => void} paint */
export function createAnimation(paint) {
  const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
  /** @type {Float32Array} */
  let shown = new Float32Array(0);
  let request = 0;
  /** @param {Float32Array} goal */
  return (goal) => {
    // Start 25 ms into the animation, so that the first paint already shows a change.
    const [from, start] = [shown, performance.now() - 25];
    const atOnce = reducedMotion.matches || from.length !== goal.length;
    function step() {
      const remaining = atOnce ? 0 : Math.max(0, 1 - (performance.now() - start) / DURATION) ** 3;
      shown = remaining
        ? goal.map((value, index) => value + remaining * (from[index] - value))
        : goal;
      paint(shown);
      if (remaining) request = requestAnimationFrame(step);
    }
    cancelAnimationFrame(request);
    request = requestAnimationFrame(step);
  };
}
