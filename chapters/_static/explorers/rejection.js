// Normal draws from Laplace proposals, under a bound that may be too low.
"use strict";

(() => {
  const f = (x) => Maths.normal(x);
  const g = (x) => Math.exp(-Math.abs(x)) / 2;
  const LEAST = f(1) / g(1);

  Explorer.define("rejection", {
    controls: [{ name: "bound", label: "Bound M", range: [0.4, 3, 0.02], value: 2 }],
    panels: [
      "The target f, dashed, and the envelope Mg. Dots are accepted, and crosses rejected.",
      "The accepted draws, and the target.",
    ],
    opening: 10000,
    leap: 10000,
    limit: 100000,

    start({ bound }, random) {
      const [proposals, rate] = [[], new RunningMean()];
      function step() {
        const x = Math.log(random.uniform() / random.uniform()); // Laplace
        const height = random.uniform() * bound * g(x);
        const accepted = height <= f(x);
        proposals.push({ x, height, accepted });
        rate.add(accepted);
      }
      return { proposals, rate, step };
    },

    draw({ proposals }, [left, right], { bound }) {
      const latest = (accepted) =>
        proposals.slice(-700).filter((p) => p.accepted === accepted).map((p) => [p.x, p.height]);
      left.axes([-4, 4, "x"], [0, Math.max(0.55 * bound, 0.7), "height"]);
      left.crosses(latest(false));
      left.dots(latest(true));
      left.curve((x) => bound * g(x), { color: "ink" });
      left.curve(f, Plot.TRUTH);
      right.axes([-4, 4, "x"], [0, 0.55, "density"]);
      right.histogram(proposals.filter((p) => p.accepted).map((p) => p.x));
      right.curve(f, Plot.TRUTH);
    },

    describe({ proposals, rate }, { bound }) {
      const verdict =
        bound < LEAST
          ? "The envelope cuts the target, so the draws are not normal."
          : `The envelope covers the target, and 1/M is ${(1 / bound).toFixed(3)}.`;
      const count = Maths.count(proposals.length, "proposal");
      return `${count}, and the share accepted is ${rate}. ${verdict}`;
    },
  });
})();
