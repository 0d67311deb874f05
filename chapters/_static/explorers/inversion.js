// Uniform heights, carried across to a CDF and down to the axis.
"use strict";

(() => {
  const logistic = (z) => 1 / (1 + Math.exp(-z));
  const bell = (z) => logistic(z) * logistic(-z);
  const share = (x, low, high) => Math.min(Math.max((x - low) / (high - low), 0), 1);

  const TARGETS = {
    exponential: {
      cdf: (x) => Math.max(1 - Math.exp(-2 * x), 0),
      density: (x) => (x < 0 ? 0 : 2 * Math.exp(-2 * x)),
      span: [-0.25, 2.25],
      top: 2.4,
    },
    "two humps": {
      cdf: (x) => 0.3 * logistic(3 * (x + 2)) + 0.7 * logistic(3 * (x - 2)),
      density: (x) => 0.9 * bell(3 * (x + 2)) + 2.1 * bell(3 * (x - 2)),
      span: [-4, 4],
      top: 0.7,
    },
    "the parcel": {
      cdf: (x) => 0.4 * share(x, 9, 12) + 0.2 * (x >= 13) + 0.4 * share(x, 14, 17),
      density: (x) => (((x > 9 && x < 12) || (x > 14 && x < 17)) * 0.4) / 3,
      span: [8, 18],
      top: 1,
    },
  };

  /** The first x at which the CDF reaches u, by bisection. */
  function inverse(cdf, u) {
    let [low, high] = [-32, 32];
    for (let i = 0; i < 45; i++) {
      const middle = (low + high) / 2;
      if (cdf(middle) >= u) high = middle;
      else low = middle;
    }
    return high;
  }

  Explorer.define("inversion", {
    controls: [
      { name: "target", label: "Distribution", options: Object.keys(TARGETS) },
      { name: "u", label: "Height u", range: [0.01, 0.99, 0.01], value: 0.7, view: true },
    ],
    panels: [
      "The CDF. The thick line is your height, and the thin ones are the latest random heights.",
      "The draws so far. The dashed line is the density, which leaves out any jump of the CDF.",
    ],
    opening: 200,
    leap: 1000,
    limit: 20000,

    start({ target }, random) {
      const draws = [];
      function step() {
        const u = random.uniform();
        draws.push({ u, x: inverse(TARGETS[target].cdf, u) });
      }
      return { draws, step };
    },

    draw({ draws }, [left, right], { target, u }) {
      const { cdf, density, span, top } = TARGETS[target];
      const route = ({ u, x }) => [[span[0], u], [x, u], [x, 0]];
      left.axes([...span, "x"], [0, 1.02, "F(x)"]);
      left.lines(draws.slice(-12).map(route), { width: 1, alpha: 0.7 });
      left.curve(cdf, { color: "ink", width: 2 });
      left.line(route({ u, x: inverse(cdf, u) }), { color: "red", width: 3 });
      right.axes([...span, "x"], [0, top, "density"]).histogram(draws.map(({ x }) => x));
      right.curve(density, Plot.TRUTH);
    },

    describe({ draws }, { target, u }) {
      const x = inverse(TARGETS[target].cdf, u).toFixed(2);
      return `The height ${u} leads to x = ${x}. ${Maths.count(draws.length, "random draw")}.`;
    },
  });
})();
