// Metropolis, Gibbs and Hamiltonian Monte Carlo, on the same awkward targets.
"use strict";

(() => {
  const RHO = 0.99;
  const TARGETS = {
    ring: {
      logf: (x, y) => -4 * (Math.hypot(x, y) - 2) ** 2 + x / 2,
      gradient(x, y) {
        const pull = 16 / Math.hypot(x, y) - 8;
        return [pull * x + 0.5, pull * y];
      },
      start: [2, 0],
    },
    ridge: {
      logf: (x, y) => -(x * x - 2 * RHO * x * y + y * y) / (2 * (1 - RHO ** 2)),
      gradient: (x, y) => [RHO * y - x, RHO * x - y].map((v) => v / (1 - RHO ** 2)),
      start: [-2, -2],
    },
    banana: {
      logf: (x, y) => -(x * x) / 2 - 2 * (y - x * x + 1) ** 2,
      gradient: (x, y) => [-x + 8 * x * (y - x * x + 1), -4 * (y - x * x + 1)],
      start: [0, -1],
      center: 1.5,
    },
    "two islands": {
      logf: (x, y) => -2 * (x * x + y * y) + Math.log(Math.cosh(6 * (x + y))),
      gradient: (x, y) => [x, y].map((v) => 6 * Math.tanh(6 * (x + y)) - 4 * v),
      start: [-1.5, -1.5],
    },
  };
  const HALF = 3.75; // of the square that is shown

  // Each sampler returns the path to its proposal, and whether that was accepted.
  const SAMPLERS = {
    Metropolis({ logf }, x, { scale }, random) {
      const y = x.map((v) => v + scale * random.normal());
      return { path: [x, y], accepted: Math.log(random.uniform()) < logf(...y) - logf(...x) };
    },

    Gibbs({ logf }, x, _, random) {
      const u = conditional((v) => logf(v, x[1]), random);
      const w = conditional((v) => logf(u, v), random);
      return { path: [x, [u, x[1]], [u, w]], accepted: true };
    },

    HMC({ logf, gradient }, x, { epsilon }, random) {
      const energy = (x, p) => (p[0] ** 2 + p[1] ** 2) / 2 - logf(...x);
      const plus = (a, k, b) => [a[0] + k * b[0], a[1] + k * b[1]];
      let [y, p] = [x, [random.normal(), random.normal()]];
      const [before, path] = [energy(y, p), [x]];
      // A random length, so that no path keeps coming home.
      for (let left = Math.floor(random.between(10, 31)); left > 0; left--) {
        p = plus(p, epsilon / 2, gradient(...y));
        y = plus(y, epsilon, p);
        p = plus(p, epsilon / 2, gradient(...y));
        path.push(y);
      }
      const after = energy(y, p);
      const accepted = Math.log(random.uniform()) < before - after && Number.isFinite(after);
      return { path, accepted };
    },
  };

  /** Inversion over short segments, as in chapter 5, since the ring has no named conditional. */
  const SEGMENTS = { low: -6, width: 0.025, totals: new Float64Array(1200) };
  function conditional(logf, random) {
    const { low, width, totals } = SEGMENTS;
    let total = 0;
    for (let i = 0; i < totals.length; i++) {
      const log = logf(low + (i + 0.5) * width);
      if (log > -50) total += Math.exp(log);
      totals[i] = total;
    }
    const height = total * random.uniform();
    return low + (totals.findIndex((sum) => sum >= height) + random.uniform()) * width;
  }

  /** A target's shading, and the density of its first coordinate by quadrature. */
  function picture({ logf, center = 0 }) {
    const ticks = Maths.grid(-HALF, HALF, 200);
    const table = ticks.map((y) => ticks.map((x) => Math.exp(logf(x, center - y) / 2)));
    const top = Math.max(...table.map((row) => Math.max(...row)));
    const heights = Maths.grid(-6, 18, 480);
    const sums = ticks.map((x) => Maths.sum(heights.map((y) => Math.exp(logf(x, y)))));
    const area = Maths.sum(sums) * (ticks[1] - ticks[0]);
    return {
      shade: table.map((row) => row.map((value) => value / top)),
      marginal: ticks.map((x, i) => [x, sums[i] / area]),
    };
  }

  const slider = (owner, name, label, range, value) =>
    ({ name, label, range, value, shown: ({ sampler }) => sampler === owner });

  Explorer.define("samplers", {
    controls: [
      { name: "sampler", label: "Sampler", options: Object.keys(SAMPLERS) },
      { name: "target", label: "Target", options: Object.keys(TARGETS) },
      slider("Metropolis", "scale", "Step size", [0.05, 5, 0.05], 1),
      slider("HMC", "epsilon", "Leapfrog step", [0.01, 0.8, 0.01], 0.1),
    ],
    panels: [
      "The latest moves, over the shaded target. A dotted path to a cross was rejected.",
      "The first coordinate of all the states. The dashed line is its exact density.",
    ],
    opening: 60,
    leap: 1000,
    limit: 10000,
    pause: 160,
    haste: 0.004,

    start(settings, random) {
      const [target, move] = [TARGETS[settings.target], SAMPLERS[settings.sampler]];
      const [states, moves] = [[target.start], []];
      function step() {
        const { path, accepted } = move(target, states.at(-1), settings, random);
        moves.push({ path, accepted });
        states.push(accepted ? path.at(-1) : states.at(-1));
      }
      return { states, moves, step };
    },

    draw({ states, moves }, [left, right], settings) {
      const target = TARGETS[settings.target];
      const { shade, marginal } = (target.picture ??= picture(target));
      const { center = 0 } = target;
      const latest = moves.slice(settings.sampler === "HMC" ? -10 : -40);
      const paths = (accepted) => latest.filter((m) => m.accepted === accepted).map((m) => m.path);
      left.axes([-HALF, HALF, "x₁"], [center - HALF, center + HALF, "x₂"], { square: true });
      left.shade(shade);
      left.dots(states.slice(-2000), { radius: 1.2, alpha: 0.6 });
      left.lines(paths(false), { color: "red", dash: [2, 3], width: 1.2 });
      left.crosses(paths(false).map((path) => path.at(-1)), { radius: 3, width: 1.5 });
      left.lines(paths(true), { width: 1.4 });
      left.dots(states.slice(-1), { radius: 4.5, color: "ink" });
      right.axes([-HALF, HALF, "x₁"], [0, 0.9, "density"]);
      right.histogram(states.slice(1).map(([x]) => x), 30);
      right.line(marginal, Plot.TRUTH);
    },

    describe({ moves }) {
      const rejected = moves.filter((move) => !move.accepted).length;
      const share = moves.length ? ` (${Maths.percent(rejected / moves.length)})` : "";
      return `${Maths.count(moves.length, "step")}, with ${Maths.count(rejected, "rejection")}${share}.`;
    },
  });
})();
