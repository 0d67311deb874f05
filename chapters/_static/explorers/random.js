// Seeded random numbers and a few statistics, for all the explorers.
"use strict";

class Random {
  /** The generator sfc32: three words that mix, and a counter. */
  constructor(seed) {
    [this.a, this.b, this.c, this.count] = [0, seed | 0, 0, 1];
    for (let i = 0; i < 20; i++) this.uniform(); // so that close seeds part ways
  }

  /** Never 0 or 1, so that its log is finite. */
  uniform() {
    const out = (this.a + this.b + this.count) | 0;
    this.count = (this.count + 1) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + out) | 0;
    return ((out >>> 0) + 0.5) / 2 ** 32;
  }

  between(low, high) {
    return low + (high - low) * this.uniform();
  }

  /** Box-Muller. */
  normal() {
    const radius = Math.sqrt(-2 * Math.log(this.uniform()));
    return radius * Math.cos(2 * Math.PI * this.uniform());
  }
}

/** A mean and its standard error, with their history at ever wider intervals. */
class RunningMean {
  n = 0;
  mean = 0;
  squares = 0;
  history = [];

  add(value) {
    const shift = value - this.mean;
    this.mean += shift / ++this.n;
    this.squares += shift * (value - this.mean);
    if (this.n >= 1.02 * (this.history.at(-1)?.n ?? 9)) {
      this.history.push({ n: this.n, mean: this.mean, stderr: this.stderr });
    }
  }

  get stderr() {
    return Math.sqrt(this.squares / (this.n * (this.n - 1)));
  }

  /** Only the digits that the error supports. */
  toString() {
    if (!(this.stderr > 0)) return "not known yet";
    const digits = Math.min(Math.max(1 - Math.floor(Math.log10(this.stderr)), 0), 8);
    return `${this.mean.toFixed(digits)}\u00a0±\u00a0${this.stderr.toFixed(digits)}`;
  }
}

const Maths = {
  sum: (values) => values.reduce((total, value) => total + value, 0),
  grid: (low, high, n) =>
    Array.from({ length: n + 1 }, (_, i) => low + ((high - low) * i) / n),
  logNormal: (x, sd = 1) => -0.5 * (x / sd) ** 2 - Math.log(sd * Math.sqrt(2 * Math.PI)),
  normal: (x, sd = 1) => Math.exp(Maths.logNormal(x, sd)),
  count: (n, noun) => `${n.toLocaleString("en-US")} ${noun}${n === 1 ? "" : "s"}`,
  percent: (share) => `${(100 * share).toFixed(0)}%`,
};
