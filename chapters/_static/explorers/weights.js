// The mean square of a standard normal, by importance sampling from N(0, tau²).
"use strict";

Explorer.define("weights", {
  controls: [
    { name: "tau", label: "Width of the proposal, τ", range: [0.3, 3, 0.05], value: 1.5 },
  ],
  panels: [
    "Stems are the latest weights and the largest so far. The dashed line is a weight of 1.",
    "The estimate of the target's mean square, in its 95% band. The truth is 1.",
  ],
  opening: 2000,
  leap: 10000,
  limit: 100000,

  start({ tau }, random) {
    const [draws, estimate] = [[], new RunningMean()];
    function step() {
      const x = tau * random.normal();
      const w = Math.exp(Maths.logNormal(x) - Maths.logNormal(x, tau));
      draws.push({ x, w });
      estimate.add(w * x ** 2);
    }
    return { draws, estimate, step };
  },

  draw({ draws, estimate }, [left, right], { tau }) {
    const largest = draws.reduce((best, d) => (d.w > best.w ? d : best), { x: 0, w: 0 });
    const stems = [...draws.slice(-60), largest];
    left.axes([-5, 5, "draw, x"], [0, Math.max(3.2, 1.1 * largest.w), "weight, f/g"]);
    left.curve((x) => Maths.normal(x) / Maths.normal(x, tau), { color: "gray", width: 1 });
    left.lines(stems.map(({ x, w }) => [[x, 0], [x, w]]), { width: 1 });
    left.dots(stems.map(({ x, w }) => [x, w]), { radius: 2.5 });
    left.curve(() => 1, Plot.TRUTH);
    right.axes([10, this.limit, "draws, n"], [0, 2, "estimate"], { log: true });
    right.band(estimate, 1);
  },

  describe({ draws, estimate }, { tau }) {
    const w = draws.map((draw) => draw.w);
    const ess = Math.round(Maths.sum(w) ** 2 / Maths.sum(w.map((v) => v * v))) || 0;
    const doubt = 2 * tau ** 2 <= 1 ? " Its variance is infinite, so the error bar lies." : "";
    return (
      `${Maths.count(w.length, "draw")}, with an effective sample size of ` +
      `${ess.toLocaleString("en-US")}. The estimate is ${estimate}.${doubt}`
    );
  },
});
