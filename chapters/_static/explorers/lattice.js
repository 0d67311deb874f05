// Successive triples from a congruential generator, in a cube that turns.
"use strict";

(() => {
  // Each is [a, b, m]. A product stays below 2 ** 53, so the arithmetic is exact.
  const GENERATORS = {
    RANDU: [65539, 0, 2 ** 31],
    "a = 16807, m = 2³¹ − 1": [16807, 0, 2 ** 31 - 1],
    "a = 365, b = 1, m = 1024": [365, 1, 1024],
  };
  const CORNERS = [0, 1, 2, 3, 4, 5, 6, 7].map((i) => [i & 1, (i >> 1) & 1, i >> 2]);
  const EDGES = CORNERS.flatMap((corner, i) =>
    [1, 2, 4].filter((bit) => !(i & bit)).map((bit) => [corner, CORNERS[i | bit]]),
  );
  const combination = ([u, v, w]) => 9 * u - 6 * v + w;

  Explorer.define("lattice", {
    controls: [
      { name: "generator", label: "Generator", options: Object.keys(GENERATORS) },
      { name: "turn", label: "Turn, in degrees", range: [0, 180, 0.5], value: 100, view: true },
      { name: "tilt", label: "Tilt, in degrees", range: [-45, 45, 0.5], value: 15, view: true },
    ],
    panels: [
      "Each dot is three successive outputs (u, v, w), in the unit cube. The w axis points up.",
      "The values of 9u − 6v + w. For independent uniforms they fill the range.",
    ],
    opening: 3000,
    leap: 1000,
    limit: 10000,

    start({ generator }, random) {
      const [a, b, m] = GENERATORS[generator];
      let x = 2 * Math.floor(random.between(0, m / 2 - 1)) + 1; // RANDU needs an odd seed
      const next = () => (x = (a * x + b) % m) / m;
      const triples = [];
      return { triples, step: () => triples.push([next(), next(), next()]) };
    },

    draw({ triples }, [left, right], { turn, tilt }) {
      const [t, s] = [turn, tilt].map((degrees) => (degrees * Math.PI) / 180);
      function project(point) {
        const [u, v, w] = point.map((value) => value - 0.5);
        const depth = u * Math.sin(t) + v * Math.cos(t);
        return [u * Math.cos(t) - v * Math.sin(t), w * Math.cos(s) + depth * Math.sin(s)];
      }
      const reach = Math.max(0.71, 0.5 * Math.cos(s) + 0.71 * Math.abs(Math.sin(s)));
      left.axes([-reach, reach], [-reach, reach], { square: true, bare: true });
      left.lines(EDGES.map((edge) => edge.map(project)), { color: "gray", width: 1 });
      left.dots(triples.map(project), { radius: 0.8 });
      right.axes([-6.125, 10.125, "9u − 6v + w"], [0, 0.55, "density"]);
      right.histogram(triples.map(combination), 65);
    },

    describe({ triples }) {
      const whole = triples.map(combination).filter(Number.isInteger);
      const planes = Maths.count(new Set(whole).size, "plane");
      return (
        `${Maths.count(triples.length, "triple")}. ${whole.length.toLocaleString("en-US")} ` +
        `of them make 9u − 6v + w a whole number, and lie on ${planes}.`
      );
    },
  });
})();
