// A chart's frame, scales and axes, and the things that are drawn on it.

import { remPx, svg } from "./dom.js";
import { brief, clock, duration, EVENT_SIGNS } from "./words.js";

const MARKED = ["link_down", "switch_left", "link_up", "flow_admitted", "flow_left"]; // the gravest first
const TIME_STEPS_S = [5, 10, 15, 20, 30, 60];

// Four digits fit beside an axis.
const tick = (value) => (Math.abs(value) < 1e4 ? brief(value) : value.toLocaleString("en", { notation: "compact" }));

export const pathThrough = (points) => points.map(([x, y], i) => `${i ? "L" : "M"}${x.toFixed(1)},${y.toFixed(1)}`).join("");

export class Plot {
  #parts = [];
  #names = [];

  constructor(root, xRange, [low, high], unit = { scale: 1, name: "" }) {
    const { width, height } = root.getBoundingClientRect();
    const rem = remPx();
    Object.assign(this, { root, xRange, rem, left: 2.5 * rem, right: width - 0.5 * rem });
    Object.assign(this, { top: 1.6 * rem, bottom: height - 1.3 * rem });
    const step = roundStep((high - low) / Math.max(2, (this.bottom - this.top) / (2 * rem)));
    const [first, last] = [Math.floor(low / step), Math.ceil((1.03 * high) / step)];
    this.x = (value) => this.left + ((value - xRange[0]) / (xRange[1] - xRange[0])) * (this.right - this.left);
    this.y = (value) => this.bottom - ((value / step - first) / (last - first)) * (this.bottom - this.top);
    for (let i = first; i <= last; i++) {
      const y = this.y(i * step);
      this.add("line", { class: "grid", x1: this.left, x2: this.right, y1: y, y2: y });
      this.add("text", { class: "tick end", x: this.left - 0.35 * rem, y: y + 0.28 * rem }, tick((i * step) / unit.scale));
    }
    this.add("text", { class: "tick", x: 1.25 * rem, y: 0.85 * rem }, unit.name);
  }

  add(tag, attributes, ...children) {
    this.#parts.push(svg(tag, attributes, ...children));
  }

  show() {
    this.root.replaceChildren(...this.#parts, ...this.#names.map((name) => name.element));
  }

  timeAxis() {
    const leastS = ((this.xRange[1] - this.xRange[0]) * 4 * this.rem) / (this.right - this.left);
    this.bottomAxis(TIME_STEPS_S.find((stepS) => stepS >= leastS) ?? 60, clock);
  }

  // The last `spareRem` of it stay free.
  bottomAxis(step, spell, spareRem = 0.6) {
    for (let i = Math.ceil(this.xRange[0] / step); this.x(i * step) <= this.right - spareRem * this.rem; i++) {
      this.add("text", { class: "tick", x: this.x(i * step), y: this.bottom + 1.05 * this.rem }, spell(i * step));
    }
  }

  series(values, name, filled) {
    if (!values.length) return;
    const points = values.map(([x, y]) => [this.x(x), this.y(y)]);
    const d = pathThrough(points);
    if (filled) this.add("path", { class: `area ${name}`, d: `${d}V${this.y(0)}H${points[0][0]}Z` });
    this.add("path", { class: `line ${name}`, d });
  }

  band(floor, roof, className, label) {
    const [low, high] = [floor, roof].map((values) => values.map(([x, y]) => [this.x(x), this.y(y)]));
    this.add("path", { class: `band ${className}`, d: `${pathThrough([...high, ...low.toReversed()])}Z` });
    // The name goes at the latest moment when the band is thick enough for it, and no other name is there.
    const place = (i) => [Math.max(high[i][0] - 0.3 * this.rem, this.left + width), (low[i][1] + high[i][1]) / 2];
    const width = (0.55 * label.length + 0.3) * this.rem;
    const isFree = ([x, y]) =>
      this.#names.every((name) => Math.abs(name.y - y) > 0.9 * this.rem || x < name.x - name.width || x - width > name.x);
    const i = high.findLastIndex(([, y], i) => low[i][1] - y > 0.4 * this.rem && isFree(place(i)));
    if (i < 0) return;
    const [x, y] = place(i);
    this.#names.push({ x, y, width, element: svg("text", { class: "band-name", x, y }, label) });
  }

  // A sign for each change.
  marks(events) {
    const { top, bottom, rem } = this;
    // Links that come up before any has failed have only just been found.
    const firstFailure = events.find((event) => event.kind === "link_down")?.time_s ?? Infinity;
    const isFound = (event) => event.kind === "link_up" && event.time_s < firstFailure;
    const visible = events.filter((event) => event.time_s >= this.xRange[0] && !isFound(event));
    const marks = [];
    for (const kind of MARKED) {
      for (const event of visible.filter((event) => event.kind === kind)) {
        const x = this.x(event.time_s);
        if (marks.some((other) => Math.abs(other - x) < 0.8 * rem)) continue;
        marks.push(x);
        const sign = svg("text", { x, y: top - 0.45 * rem }, EVENT_SIGNS[kind]);
        const line = svg("line", { x1: x, x2: x, y1: top - 0.25 * rem, y2: bottom });
        this.add("g", { class: `mark ${kind}` }, svg("title", {}, event.text), line, sign);
      }
    }
  }

  // A shade from each change to the moment that the grants had settled.
  settling(events) {
    const { top, bottom, rem } = this;
    let freeFrom = 0;
    for (const event of events.filter((event) => event.settled_in_s !== null && event.time_s >= this.xRange[0])) {
      const [from, to] = [Math.max(this.left, this.x(event.time_s - event.settled_in_s)), this.x(event.time_s)];
      this.add("rect", { class: "settling", x: from, y: top, width: to - from, height: bottom - top });
      const x = Math.min(to + 0.2 * rem, this.right - 2.7 * rem);
      if (x < freeFrom) continue;
      this.add("text", { class: "settled-in", x, y: bottom - 0.4 * rem }, duration(event.settled_in_s));
      freeFrom = x + 3.2 * rem;
    }
  }
}

// The least of 1, 2, 5, 10, 20… that is no less than `least`.
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
}
