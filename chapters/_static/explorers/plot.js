// Axes on a canvas, in the page's colors and at the screen's resolution.
"use strict";

class Plot {
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
  }

  /** Clear the canvas and draw axes. Each is [low, high, label], and x may be on a log scale. */
  axes(x, y, { log = false, square = false, bare = false } = {}) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.canvas.width = Math.round(width * devicePixelRatio);
    this.canvas.height = Math.round(height * devicePixelRatio);
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.style = getComputedStyle(this.canvas);

    let [left, right, top, bottom] = bare
      ? [2, width - 2, 2, height - 2]
      : [48, width - 26, 8, height - 38];
    if (square) {
      const spare = right - left - (bottom - top);
      if (spare > 0) [left, right] = [left + spare / 2, right - spare / 2];
      else top -= spare;
    }
    const f = log ? Math.log : Number;
    this.x = (v) => left + ((right - left) * (f(v) - f(x[0]))) / (f(x[1]) - f(x[0]));
    this.y = (v) => bottom - ((bottom - top) * (v - y[0])) / (y[1] - y[0]);
    this.span = x;
    this.box = [left, top, right - left, bottom - top];

    if (!bare) {
      const pen = this.pen;
      pen.font = `12px ${this.style.fontFamily}`;
      pen.fillStyle = this.color("ink");
      [pen.textAlign, pen.textBaseline] = ["right", "middle"];
      for (const v of Plot.ticks(y)) pen.fillText(Plot.label(v), left - 5, this.y(v));
      pen.textAlign = "center";
      for (const v of Plot.ticks(x, log)) pen.fillText(Plot.label(v), this.x(v), bottom + 12);
      pen.fillText(x[2], (left + right) / 2, bottom + 29);
      pen.save();
      pen.rotate(-Math.PI / 2);
      pen.fillText(y[2], -(top + bottom) / 2, left - 39);
      pen.restore();
      pen.strokeStyle = this.color("gray");
      pen.strokeRect(...this.box);
    }
    this.pen.beginPath();
    this.pen.rect(...this.box);
    this.pen.clip();
    return this;
  }

  static ticks([low, high], log = false) {
    if (log) return [1, 10, 100, 1e3, 1e4, 1e5].filter((v) => v >= low && v <= high);
    const unit = 10 ** Math.floor(Math.log10((high - low) / 6));
    const step = [1, 2, 5, 10].map((k) => k * unit).find((s) => (high - low) / s <= 6);
    const [first, last] = [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
    return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step + 0);
  }

  static label(value) {
    return value.toLocaleString("en-US").replace("-", "−");
  }

  color(name) {
    return this.style.getPropertyValue(`--explorer-${name}`);
  }

  /** Stroke or fill whatever `trace` lays out. */
  paint(trace, { color = "blue", width = 1.5, dash = [], fill = false, alpha = 1 }) {
    const pen = this.pen;
    pen.strokeStyle = pen.fillStyle = this.color(color);
    [pen.lineWidth, pen.globalAlpha, pen.lineJoin] = [width, alpha, "round"];
    pen.setLineDash(dash);
    pen.beginPath();
    trace(pen);
    if (fill) pen.fill();
    else pen.stroke();
  }

  lines(paths, style = {}) {
    // A diverging path can be far off the canvas, where dashes take forever to draw.
    const near = (pixel) => Math.min(Math.max(pixel, -3000), 3000);
    this.paint((pen) => {
      for (const path of paths) {
        path.forEach(([x, y], i) =>
          pen[i ? "lineTo" : "moveTo"](near(this.x(x)), near(this.y(y))),
        );
      }
    }, style);
  }

  line(path, style) {
    this.lines([path], style);
  }

  curve(f, style) {
    this.line(Maths.grid(this.span[0], this.span[1], 400).map((x) => [x, f(x)]), style);
  }

  /** Each point is [x, y], or [x, y, radius]. */
  dots(points, { radius = 1.6, ...style } = {}) {
    this.paint((pen) => {
      for (const [x, y, r = radius] of points) {
        pen.moveTo(this.x(x) + r, this.y(y));
        pen.arc(this.x(x), this.y(y), r, 0, 2 * Math.PI);
      }
    }, { fill: true, ...style });
  }

  crosses(points, { radius = 2.2, ...style } = {}) {
    this.paint((pen) => {
      for (const [x, y] of points) {
        for (const r of [radius, -radius]) {
          pen.moveTo(this.x(x) - radius, this.y(y) - r);
          pen.lineTo(this.x(x) + radius, this.y(y) + r);
        }
      }
    }, { color: "red", width: 1, ...style });
  }

  /** Bars whose areas are shares of all the values, those off the axes included. */
  histogram(values, bins = 40) {
    const [low, high] = this.span;
    const [heights, width] = [new Array(bins).fill(0), (high - low) / bins];
    for (const value of values) {
      const bin = Math.floor((value - low) / width);
      if (bin >= 0 && bin < bins) heights[bin] += 1 / (values.length * width);
    }
    const bars = heights.map((height, i) =>
      [[0, 0], [0, height], [1, height], [1, 0]].map(([j, y]) => [low + (i + j) * width, y]),
    );
    this.lines(bars, { fill: true, alpha: 0.55 });
  }

  /** A running mean within its 95% band, and the truth as a dashed line. */
  band({ history }, truth) {
    const edge = (z) => history.map(({ n, mean, stderr }) => [n, mean + z * stderr]);
    this.line([...edge(1.96), ...edge(-1.96).reverse()], { fill: true, alpha: 0.25 });
    this.line(edge(0));
    this.line([[this.span[0], truth], [this.span[1], truth]], Plot.TRUTH);
  }

  /** Shade the axes by a square table of values from 0 to 1, whose first row is the top. */
  shade(table) {
    const image = new OffscreenCanvas(table.length, table.length);
    const pixels = new ImageData(table.length, table.length);
    table.flat().forEach((value, i) => pixels.data.set([140, 140, 140, 150 * value], 4 * i));
    image.getContext("2d").putImageData(pixels, 0, 0);
    this.pen.drawImage(image, ...this.box);
  }

  static TRUTH = { color: "ink", dash: [5, 4], width: 1.3 };
}
