// The area of chapter 1's heart, from darts in a square.
"use strict";

Explorer.define("darts", {
  controls: [{ name: "side", label: "Side of the square", range: [4, 16, 0.5], value: 4 }],
  panels: [
    "The latest darts: dots hit the heart, and crosses miss.",
    "The estimate in its 95% band. The dashed line is the true area, π.",
  ],
  opening: 2500,
  leap: 10000,
  limit: 100000,

  start({ side }, random) {
    const [darts, area] = [[], new RunningMean()];
    function step() {
      const [x, y] = [0, 1].map(() => random.between(-side / 2, side / 2));
      const hit = x ** 2 + (y - Math.sqrt(Math.abs(x))) ** 2 <= 1;
      darts.push({ at: [x, y], hit });
      area.add(hit * side ** 2);
    }
    return { darts, area, step };
  },

  draw({ darts, area }, [left, right], { side }) {
    const latest = (hit) => darts.slice(-3000).filter((d) => d.hit === hit).map((d) => d.at);
    left.axes([-side / 2, side / 2, "x"], [-side / 2, side / 2, "y"], { square: true });
    left.crosses(latest(false), { radius: 1.3, alpha: 0.5 });
    left.dots(latest(true), { radius: 1.7 });
    right.axes([10, this.limit, "darts, n"], [0, 6, "area"], { log: true }).band(area, Math.PI);
  },

  describe({ darts, area }) {
    const hits = Maths.count(darts.filter((dart) => dart.hit).length, "hit");
    return `${hits} from ${Maths.count(darts.length, "dart")}. The area is ${area}.`;
  },
});
