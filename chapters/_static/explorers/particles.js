// The particle filter on a random walk that is observed with noise.
"use strict";

(() => {
  const [T, START, DRIFT, NOISE] = [30, 2, 0.7, 1]; // the last three are standard deviations
  const PHASES = ["predicted", "weighted", "resampled"];

  const DATA = (() => {
    const random = new Random(16);
    let x = 0;
    return Array.from({ length: T }, () => {
      x += DRIFT * random.normal();
      return x + NOISE * random.normal();
    });
  })();

  /** The Kalman filter's mean and log-likelihood after each observation. */
  const EXACT = (() => {
    let [mean, variance, loglik] = [0, START ** 2, 0];
    return DATA.map((y) => {
      variance += DRIFT ** 2;
      const total = variance + NOISE ** 2;
      loglik += Maths.logNormal(y - mean, Math.sqrt(total));
      mean += (variance / total) * (y - mean);
      variance *= NOISE ** 2 / total;
      return { mean, loglik };
    });
  })();

  /** Systematic resampling: n evenly spaced heights, against the running total. */
  function resample(cloud, random) {
    const [n, offset] = [cloud.length, random.uniform()];
    let [parent, total] = [0, cloud[0].w];
    return cloud.map((_, i) => {
      while (total < (i + offset) / n && parent < n - 1) total += cloud[++parent].w;
      return { path: cloud[parent].path, w: 1 / n };
    });
  }

  Explorer.define("particles", {
    controls: [
      { name: "resampling", label: "Resampling", options: ["on", "off"] },
      { name: "n", label: "Particles", range: [10, 300, 10], value: 40 },
    ],
    panels: [
      "Crosses are data. Each dot is a particle, whose area is its weight, at the end of its " +
        "path. The dashed line is the exact filtering mean.",
      "The effective sample size after each weighting.",
    ],
    opening: 23,
    leap: 15,
    limit: 3 * T,
    pause: 450,
    haste: 0,

    start({ resampling, n }, random) {
      const model = { data: DATA, exact: EXACT, t: 0, phase: 2, loglik: 0, sizes: [], step };
      model.cloud = Array.from({ length: n }, () => ({
        path: [START * random.normal()],
        w: 1 / n,
      }));
      function predict() {
        model.t++;
        for (const p of model.cloud) {
          p.path = [...p.path, p.path.at(-1) + DRIFT * random.normal()];
        }
      }
      function weight() {
        for (const p of model.cloud) p.w *= Maths.normal(DATA[model.t - 1] - p.path.at(-1), NOISE);
        const total = Maths.sum(model.cloud.map((p) => p.w));
        for (const p of model.cloud) p.w /= total;
        model.loglik += Math.log(total);
        model.sizes.push(1 / Maths.sum(model.cloud.map((p) => p.w ** 2)));
      }
      function step() {
        model.phase = (model.phase + 1) % 3;
        if (model.phase === 0) predict();
        else if (model.phase === 1) weight();
        else if (resampling === "on") model.cloud = resample(model.cloud, random);
      }
      return model;
    },

    draw({ cloud, t, sizes }, [left, right], { n }) {
      const series = (values, first) => values.map((value, i) => [first + i, value]);
      const first = Math.max(t - 9, 0);
      const recent = DATA.slice(Math.max(first - 1, 0), first + 9);
      const [low, high] = [Math.min(...recent) - 3, Math.max(...recent) + 3];
      left.axes([first - 0.5, first + 10.5, "time, t"], [low, high, "state"]);
      left.lines(cloud.map((p) => series(p.path, 0)), { color: "gray", width: 0.6, alpha: 0.7 });
      left.line(series(EXACT.slice(0, sizes.length).map((e) => e.mean), 1), Plot.TRUTH);
      let elders = 0; // the children of one parent are drawn in a row
      const dots = cloud.map(({ path, w }, i) => {
        elders = path === cloud[i - 1]?.path ? elders + 1 : 0;
        return [t + 0.3 * elders, path.at(-1), 0.5 + 15 * Math.sqrt(w)];
      });
      left.dots(dots, { alpha: 0.8 });
      left.crosses(series(DATA.slice(0, sizes.length), 1), { radius: 3, width: 1.6 });
      right.axes([-1, T + 1, "time, t"], [0, 1.05 * n, "effective sample size"]);
      right.line(series(sizes, 1));
      right.dots(series(sizes, 1), { radius: 2.5 });
    },

    describe({ t, phase, loglik, sizes }, { resampling }) {
      if (t === 0) return "The particles are drawn from the initial distribution.";
      const done = phase === 2 && resampling === "off" ? "not resampled" : PHASES[phase];
      if (!sizes.length) return `Time ${t}: ${done}.`;
      const exact = EXACT[sizes.length - 1].loglik;
      return (
        `Time ${t}: ${done}. The effective sample size was ${sizes.at(-1).toFixed(1)}. ` +
        `This run's log-likelihood is ${Plot.label(+loglik.toFixed(1))}, ` +
        `and the exact one is ${Plot.label(+exact.toFixed(1))}.`
      );
    },
  });
})();
