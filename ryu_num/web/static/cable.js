// One link on the map, with both of its directions.

import { classes, html, setAttributes, setText, svg } from "./dom.js";
import { brief, mbit, rate, shortened } from "./words.js";

const FULL = 0.9; // of what flows may share
const PENDING_MS = 3000;
const BROKEN = { down: "✕ down", silent: "✕ silent", damped: "✕ held down" };

// The directions of a state's links, gathered by cable under a key that is the same for both.
export function pairUp(links) {
  const cables = new Map();
  for (const link of links) {
    const ends = [`${link.source}\n${link.source_port}`, `${link.target}\n${link.target_port}`];
    const key = ends.sort().join("\n");
    cables.set(key, [...(cables.get(key) ?? []), link]);
  }
  return cables;
}

export class Cable {
  #lines = Object.fromEntries(
    ["reach", "rails", "bed", "pipe", "fill"].map((name) => [name, svg("line", { class: name })]),
  );
  #arrows = svg("path", { class: "arrows" });
  #box = svg("rect");
  #texts = ["load", "price", "share"].map((name) => svg("text", { class: name }));
  #pending = null;

  leastPrice = 0;
  element = svg("g", { role: "button", tabindex: -1 }, ...Object.values(this.#lines), this.#arrows);
  tag = svg("g", { "aria-hidden": true }, this.#box, ...this.#texts);

  constructor(directions) {
    this.directions = directions;
    this.ends = [directions[0].source, directions[0].target];
    this.toHost = directions[0].source_port === null || directions[0].target_port === null;
  }

  // The state of the worse direction.
  get condition() {
    const states = this.directions.map((link) => link.state);
    return Object.keys(BROKEN).find((state) => states.includes(state)) ?? "up";
  }

  // A price that is only the solver's tie-break counts as none.
  get price() {
    const price = Math.max(...this.directions.map((link) => link.price));
    return price > this.leastPrice ? price : 0;
  }

  // Dim the link until its state changes, so that a click is seen at once.
  expectChange(expected) {
    this.#pending = expected ? { from: this.condition, until: performance.now() + PENDING_MS } : null;
  }

  place(from, to, width, rem) {
    Object.assign(this, { from, to, width, rem, length: Math.hypot(to[0] - from[0], to[1] - from[1]) || 1 });
    this.tag.style.fontSize = `${rem}px`;
    const rail = Math.min(0.16 * rem, 0.4 * width);
    const widths = { reach: width + Math.min(rem, 2 * width), rails: width + 4 * rail, bed: width + 2 * rail };
    for (const [name, line] of Object.entries(this.#lines)) {
      setAttributes(line, { x1: from[0], y1: from[1], x2: to[0], y2: to[1], "stroke-width": widths[name] ?? width });
    }
  }

  at(fraction) {
    return [0, 1].map((axis) => this.from[axis] + fraction * (this.to[axis] - this.from[axis]));
  }

  // `shareBps` is the chosen flow's rate here. `tagged` asks for a label even when nothing is wrong.
  draw(flow, shareBps, tagged) {
    const busier = this.directions.reduce((a, b) => (pressure(b) > pressure(a) ? b : a));
    const broken = this.condition !== "up";
    const full = !broken && busier.available_bps > 0 && busier.load_bps >= FULL * busier.available_bps;
    const pending = this.#pending?.from === this.condition && performance.now() < this.#pending.until;
    if (!pending) this.#pending = null;
    const filled = broken ? 0 : Math.min(1, busier.load_bps / busier.capacity_bps || 0);
    const { price } = this;
    const load = `${mbit(busier.load_bps)} / ${brief(busier.capacity_bps / 1e6)}`;
    const name = `Link ${this.ends.join(" to ")}`;

    setAttributes(this.element, {
      class: classes({ cable: true, full, broken, pending, chosen: shareBps > 0 }),
      "aria-label": `${name}: ${broken ? this.condition : `${load} Mbit/s, price ${brief(price)}`}. ${this.action}`,
    });
    const fillWidth = filled < 0.005 ? 0 : Math.max(1.5, filled * this.width);
    setAttributes(this.#lines.fill, { "stroke-width": fillWidth.toFixed(1) });
    setAttributes(this.#arrows, { d: fillWidth > 0.65 * this.rem ? this.#chevrons(busier, fillWidth) : "" });

    const share = shareBps > 0 ? `${shortened(flow.name, 9)} ${mbit(shareBps)}` : "";
    let lines = [];
    if (broken) lines = [BROKEN[this.condition]];
    else if (tagged) lines = [load, `price ${brief(Number(price.toPrecision(2)))}`, share];
    else if (!this.toHost && share && this.length > 5.5 * this.rem) lines = ["", "", mbit(shareBps)];
    this.#drawTag(lines, classes({ tag: true, full, broken }));
  }

  get action() {
    return this.condition === "down" ? "Bring it back" : "Take it down";
  }

  details() {
    const row = (name, spell) =>
      html("tr", {}, html("td", {}, name), ...this.directions.map((link) => html("td", {}, spell(link))));
    const heads = this.directions.map((link) => html("th", {}, `${link.source} → ${link.target}`));
    return html(
      "table",
      {},
      html("tr", {}, html("td"), ...heads),
      row("state", (link) => link.state),
      row("capacity", (link) => rate(link.capacity_bps)),
      row("load", (link) => rate(link.load_bps)),
      row("granted", (link) => rate(link.granted_bps)),
      row("unmanaged", (link) => rate(link.unmanaged_bps)),
      row("price", (link) => brief(link.price)),
    );
  }

  #chevrons(link, fillWidth) {
    const size = (link.source === this.ends[0] ? 0.32 : -0.32) * fillWidth;
    const { length } = this;
    const [dx, dy] = [0, 1].map((axis) => (size * (this.to[axis] - this.from[axis])) / length);
    const steps = Math.round(length / (2.2 * this.rem));
    const marks = Array.from({ length: Math.max(steps - 1, 0) }, (_, i) => this.at((i + 1) / steps));
    const point = (x, y) => `${x.toFixed(1)},${y.toFixed(1)}`;
    return marks
      .map(([x, y]) => `M${point(x - dx - dy, y - dy + dx)}L${point(x, y)}L${point(x - dx + dy, y - dy - dx)}`)
      .join("");
  }

  #drawTag(lines, className) {
    const shown = lines.filter(Boolean);
    setAttributes(this.tag, { class: className, display: shown.length ? "inline" : "none" });
    if (!shown.length) return;
    const { rem } = this;
    const width = (1 + 0.5 * Math.max(...shown.map((line) => line.length))) * rem;
    const height = (0.45 + 1.05 * shown.length) * rem;
    setAttributes(this.tag, { transform: `translate(${this.tagAt})` });
    setAttributes(this.#box, { x: -width / 2, y: -height / 2, width, height, rx: 0.4 * rem });
    let y = -height / 2;
    this.#texts.forEach((text, i) => {
      if (lines[i]) y += 1.05 * rem;
      setText(text, lines[i] ?? "");
      setAttributes(text, { y });
    });
  }
}

const pressure = (link) => link.load_bps / link.capacity_bps || 0;
