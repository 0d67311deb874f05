// The frame of every explorer: its controls, its buttons and when to draw.
// docs/site.md describes the definition that each one gives to Explorer.define.
"use strict";

class Explorer {
  static definitions = {};

  static define(name, definition) {
    Explorer.definitions[name] = definition;
  }

  /** Nothing moves until the reader asks. */
  constructor(mount) {
    this.definition = Explorer.definitions[mount.dataset.explorer];
    this.settings = {};
    this.fields = this.definition.controls.map((control) =>
      this.field(control, mount.dataset.choice),
    );
    const panels = this.definition.panels.map((words) => {
      const canvas = Explorer.element("canvas", { role: "img", ariaLabel: words });
      return Explorer.element("div", {}, canvas, Explorer.element("p", { ariaHidden: true }, words));
    });
    this.plots = panels.map((panel) => new Plot(panel.firstChild));
    this.status = Explorer.element("p", { className: "explorer-status", role: "status" });
    const { leap } = this.definition;
    this.buttons = {
      play: this.button("Play", () => this.play(!this.playing)),
      step: this.button("Step", () => this.advance(1)),
      leap: this.button(`+${leap.toLocaleString("en-US")}`, () => this.advance(leap)),
      again: this.button("Start again", () => this.run(Math.random() * 2 ** 32, 0)),
    };
    this.buttons.leap.ariaLabel = `${this.buttons.leap.textContent} steps`;
    const row = (name, children) =>
      Explorer.element("div", { className: `explorer-${name}` }, ...children);
    mount.append(
      row("controls", this.fields.map(({ label }) => label)),
      row("buttons", Object.values(this.buttons)),
      row("panels", panels),
      this.status,
    );
    mount.closest(".explorer").classList.add("explorer-live");
    this.run(1, this.definition.opening);
    this.watch(mount);
  }

  /** Take some steps from a seed. A moved slider replays the same random numbers. */
  run(seed, steps) {
    [this.seed, this.steps] = [seed, 0];
    this.model = this.definition.start({ ...this.settings }, new Random(seed));
    this.advance(steps);
  }

  advance(steps) {
    const end = Math.min(this.steps + steps, this.definition.limit);
    for (; this.steps < end; this.steps++) this.model.step();
    const spent = this.steps === this.definition.limit;
    if (spent) this.play(false);
    // Not `disabled`, which would take the keyboard's focus away.
    for (const name of ["play", "step", "leap"]) this.buttons[name].ariaDisabled = spent;
    this.draw();
  }

  draw() {
    for (const { control, label } of this.fields) {
      label.hidden = !(control.shown?.(this.settings) ?? true);
    }
    if (this.plots[0].canvas.clientWidth) {
      this.definition.draw(this.model, this.plots, this.settings);
    }
    this.status.textContent = this.definition.describe(this.model, this.settings);
  }

  play(on) {
    clearInterval(this.timer);
    this.playing = on && this.steps < this.definition.limit;
    this.buttons.play.textContent = this.playing ? "Pause" : "Play";
    this.status.ariaLive = this.playing ? "off" : "polite";
    if (!this.playing) return;
    const { pause = 60, haste = 0.02 } = this.definition;
    this.timer = setInterval(() => this.advance(1 + Math.floor(haste * this.steps)), pause);
  }

  /** Follow the page's width and colors, and the reader's wish for less motion. */
  watch(mount) {
    new ResizeObserver(() => requestAnimationFrame(() => this.draw())).observe(mount);
    new MutationObserver(() => this.draw()).observe(document.documentElement, {
      attributeFilter: ["data-theme"],
    });
    new IntersectionObserver((entries) => {
      if (!entries.at(-1).isIntersecting) this.play(false);
    }).observe(mount);
    const calm = matchMedia("(prefers-reduced-motion: reduce)");
    const obey = () => {
      this.buttons.play.hidden = calm.matches;
      if (calm.matches) this.play(false);
    };
    calm.addEventListener("change", obey);
    obey();
  }

  /** A menu if the control has options, and otherwise a slider. */
  field(control, choice) {
    const { name, options, range, value = options?.[0], view } = control;
    const shown = Explorer.element("span", { ariaHidden: true });
    const input = options
      ? Explorer.element("select", {}, ...options.map((option) => new Option(option)))
      : Explorer.element("input", { type: "range", min: range[0], max: range[1], step: range[2] });
    input.value = options?.includes(choice) ? choice : value;
    input.name = name;
    const read = () => {
      this.settings[name] = options ? input.value : input.valueAsNumber;
      if (!options) shown.textContent = `: ${input.value}`;
    };
    read();
    input.addEventListener("input", () => {
      read();
      if (view) this.draw();
      else this.run(this.seed, this.steps);
    });
    return { control, label: Explorer.element("label", {}, control.label, shown, input) };
  }

  button(text, onclick) {
    return Explorer.element("button", { type: "button", onclick }, text);
  }

  static element(tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }
}

addEventListener("DOMContentLoaded", () => {
  for (const mount of document.querySelectorAll("[data-explorer]")) {
    mount.explorer = new Explorer(mount);
  }
});
