"use strict";
// Zooming, a cursor and legends that switch curves. The page is complete without any of it.
document.body.classList.add("live");

const overlay = (name) => {
  const element = Object.assign(document.createElement("div"), { className: name, hidden: true });
  return document.body.appendChild(element);
};
const selection = overlay("selection"), readout = overlay("readout"), marker = overlay("marker");
const show = (element, box) => {
  element.hidden = false;
  for (const [side, pixels] of Object.entries(box)) element.style[side] = `${pixels}px`;
};
const hideCursor = () => { readout.hidden = marker.hidden = true; };
const spelt = (value, digits) => String(Number(value.toFixed(digits))).replace("-", "−");
const digitsFor = (step) => Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
addEventListener("scroll", hideCursor);

class Zoom {
  // `svg` is the element whose viewBox moves; `surface` takes the pointer.
  constructor(figure, svg, keepsShape) {
    Object.assign(this, { svg, keepsShape, surface: figure.querySelector("svg") });
    this.home = this.view = svg.getAttribute("viewBox").split(" ").map(Number);
    const on = (type, handler) => this.surface.addEventListener(type, handler.bind(this), { passive: false });
    on("pointerdown", this.press);
    on("pointermove", this.move);
    on("pointerup", this.release);
    on("pointercancel", () => { this.start = null; selection.hidden = true; });
    on("pointerleave", hideCursor);
    on("dblclick", () => this.set(this.home));
    on("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.scale(Math.exp(Math.max(-0.4, Math.min(0.4, event.deltaY / 150))), this.at(event));
    });
    for (const button of figure.querySelectorAll("[data-zoom]")) {
      button.onclick = () => {
        const [x, y, width, height] = this.view, factor = Number(button.dataset.zoom);
        factor ? this.scale(factor, { x: x + width / 2, y: y + height / 2 }) : this.set(this.home);
      };
    }
  }
  matrix() { return this.svg.getScreenCTM(); }
  at(event) { return new DOMPoint(event.clientX, event.clientY).matrixTransform(this.matrix().inverse()); }
  set(view) {
    const ratios = [view[2] / this.home[2], view[3] / this.home[3]];
    if (Math.min(...ratios) < 1 / 500 || Math.max(...ratios) > 8) return;
    this.view = view;
    this.svg.setAttribute("viewBox", view.join(" "));
    this.surface.style.touchAction = view === this.home ? "" : "none";
    hideCursor();
    this.changed?.();
  }
  scale(factor, about) {
    const [x, y, width, height] = this.view;
    this.set([about.x + (x - about.x) * factor, about.y + (y - about.y) * factor, width * factor, height * factor]);
  }
  press(event) {
    if (event.button) return;
    this.start = { event, point: this.at(event), pans: event.shiftKey || event.pointerType === "touch" };
    this.surface.setPointerCapture(event.pointerId);
    hideCursor();
  }
  move(event) {
    if (!this.start) return this.hover?.(event);
    const { event: first, point, pans } = this.start, here = this.at(event);
    if (pans) return this.set([this.view[0] + point.x - here.x, this.view[1] + point.y - here.y, ...this.view.slice(2)]);
    show(selection, {
      left: Math.min(first.clientX, event.clientX), width: Math.abs(first.clientX - event.clientX),
      top: Math.min(first.clientY, event.clientY), height: Math.abs(first.clientY - event.clientY),
    });
  }
  release(event) {
    const start = this.start;
    this.start = null;
    selection.hidden = true;
    if (!start || start.pans) return;
    if (Math.min(Math.abs(start.event.clientX - event.clientX), Math.abs(start.event.clientY - event.clientY)) < 5) return;
    const a = start.point, b = this.at(event), shape = this.home[2] / this.home[3];
    let width = Math.abs(a.x - b.x), height = Math.abs(a.y - b.y);
    if (this.keepsShape) [width, height] = [Math.max(width, height * shape), Math.max(height, width / shape)];
    this.set([(a.x + b.x - width) / 2, (a.y + b.y - height) / 2, width, height]);
  }
}

class Chart extends Zoom {
  constructor(figure) {
    super(figure, figure.querySelector(".data"), false);
    this.ranges = this.svg.dataset.ranges.split(" ").map(Number);
    this.area = ["x", "y", "width", "height"].map((name) => Number(this.svg.getAttribute(name)));
    this.ticks = figure.querySelector(".ticks");
    this.homeTicks = this.ticks.innerHTML;
    this.curves = [...this.svg.querySelectorAll(".curve")];
    for (const button of figure.querySelectorAll("[data-curve]")) {
      button.onclick = () => [button, this.curves[button.dataset.curve]].forEach((each) => each.classList.toggle("off"));
    }
  }
  matrix() {
    const [left, top, width, height] = this.area, [x, y, across, down] = this.view;
    return DOMMatrix.fromMatrix(this.surface.getScreenCTM())
      .translate(left, top).scale(width / across, height / down).translate(-x, -y);
  }
  valueAt(x, y) {
    const [left, right, bottom, top] = this.ranges;
    return [left + (right - left) * x / this.home[2], top - (top - bottom) * y / this.home[3]];
  }
  shown() {
    const [x, y, width, height] = this.view;
    const [left, top] = this.valueAt(x, y), [right, bottom] = this.valueAt(x + width, y + height);
    return [[left, right], [bottom, top]];
  }
  changed() {
    const [left, top, width, height] = this.area, [xs, ys] = this.shown();
    const marks = ([low, high], draw) => {
      const least = (high - low) / 7, decade = 10 ** Math.floor(Math.log10(least));
      const step = decade * [1, 2, 5, 10].find((factor) => decade * factor >= least);
      let html = "";
      for (let n = Math.ceil(low / step); n * step <= high; n++) {
        html += draw((n * step - low) / (high - low), spelt(n * step, digitsFor(step)));
      }
      return html;
    };
    this.ticks.innerHTML = this.view === this.home ? this.homeTicks :
      marks(xs, (share, text) => `<path d="M${left + share * width},${top}v${height}"/>
        <text class="x" x="${left + share * width}" y="${top + height + 16}">${text}</text>`) +
      marks(ys, (share, text) => `<path d="M${left},${top + (1 - share) * height}h${width}"/>
        <text class="y" x="${left - 6}" y="${top + (1 - share) * height + 4}">${text}</text>`);
  }
  static candidates(curve, x) {
    // The curve's lone points, and where its lines pass x.
    curve.runs ??= curve.getAttribute("d").split("M").slice(1)
      .map((run) => run.replace("h0", "").split(" ").map((pair) => pair.split(",").map(Number)));
    return curve.runs.flatMap((run) => {
      if (run.length === 1) return run;
      const index = run.findIndex((point, n) => n > 0 && point[0] >= x && run[n - 1][0] <= x);
      if (index < 0) return [];
      const [[x0, y0], [x1, y1]] = run.slice(index - 1, index + 1);
      return [[x, y0 + (y1 - y0) * (x - x0) / (x1 - x0 || 1)]];
    });
  }
  hover(event) {
    const here = this.at(event), matrix = this.matrix(), [left, top, width, height] = this.view;
    let best = null;
    for (const curve of this.curves.filter((each) => !each.classList.contains("off"))) {
      for (const [x, y] of Chart.candidates(curve, here.x)) {
        if (x < left || x > left + width || y < top || y > top + height) continue;
        const spot = new DOMPoint(x, y).matrixTransform(matrix);
        const distance = Math.hypot(spot.x - event.clientX, spot.y - event.clientY);
        if (!best || distance <= best.distance) best = { curve, spot, distance, values: this.valueAt(x, y) };
      }
    }
    if (!best) return hideCursor();
    const [x, y] = this.shown().map(([low, high], axis) => {
      const whole = Math.abs(this.ranges[2 * axis + 1] - this.ranges[2 * axis]);
      return spelt(best.values[axis], digitsFor(Math.max((high - low) / 500, whole / 4000)));
    });
    readout.textContent = `${best.curve.dataset.label}\n${y} at ${x}`;
    show(marker, { left: best.spot.x, top: best.spot.y });
    show(readout, { top: best.spot.y - 48 });
    show(readout, { left: Math.min(best.spot.x + 10, innerWidth - readout.offsetWidth - 20) });
  }
}

for (const figure of document.querySelectorAll("figure.chart")) new Chart(figure);
for (const figure of document.querySelectorAll("figure.drawing")) new Zoom(figure, figure.querySelector("svg"), true);
