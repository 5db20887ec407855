// The map of the network. Nodes move only when a new switch or link appears, or when they are dragged.

import { Cable, pairUp } from "./cable.js";
import { byId, classes, remPx, setAttributes, svg } from "./dom.js";
import { fanOut, findTiers, placeSwitches } from "./layout.js";
import { byName, shortened } from "./words.js";

const MOST_TAGGED_CABLES = 18;
const MOST_TAGGED_BESIDE_A_FLOW = 8;
const DEAREST_TAGGED = 6;
const LEAST_PRICE = 1e-3; // of the dearest
const MOST_NAMED_HOSTS = 24;
const KEY_STEPS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };

export class NetworkMap {
  #root = byId("map");
  #switches = new Map(); // name → {element, unit: its place in the unit square, at: the same in pixels}
  #hosts = new Map();
  #cables = new Map();
  #edges = new Map(); // every pair of switches seen linked, so that a link that goes moves nothing
  #shape = "";
  #contents = "";
  #size = "";
  #tiered = false;
  #inspected = null;

  constructor(onToggle, onMove) {
    Object.assign(this, { onToggle, onMove });
    this.#root.addEventListener("keydown", (event) => this.#onKey(event));
  }

  draw(state, flow) {
    const paired = pairUp(state.links);
    const switches = state.switches.map((node) => node.name).sort(byName);
    const hosts = state.hosts.filter((host) => switches.includes(host.switch));
    const contents = JSON.stringify([switches, hosts.map((host) => [host.name, host.switch]), [...paired.keys()]]);
    if (contents !== this.#contents) this.#build(switches, hosts, paired);
    this.#contents = contents;
    byId("no-switches").hidden = switches.length > 0;
    const { width, height } = this.#root.getBoundingClientRect();
    if (this.#size !== `${width} ${height}`) this.#place(width, height);

    const shares = new Map();
    for (const path of flow?.paths ?? []) {
      for (const id of path.links) shares.set(id, (shares.get(id) ?? 0) + path.rate_bps);
    }
    const leastPrice = LEAST_PRICE * Math.max(0, ...state.links.map((link) => link.price));
    for (const [key, cable] of this.#cables) Object.assign(cable, { directions: paired.get(key), leastPrice });
    const tagged = this.#worthTags(flow);
    for (const cable of this.#cables.values()) {
      const shareBps = cable.directions.reduce((sum, link) => sum + (shares.get(link.id) ?? 0), 0);
      cable.draw(flow, shareBps, tagged.includes(cable));
    }
    for (const { name, connected } of state.switches) {
      setAttributes(this.#switches.get(name).element, { class: classes({ "node switch": true, away: !connected }) });
    }
    for (const [name, { element }] of this.#hosts) {
      const chosen = name === flow?.source || name === flow?.destination;
      setAttributes(element, { class: classes({ "node host": true, chosen }) });
    }
    setAttributes(this.#root, { class: flow ? "has-choice" : "" });
    this.#showDetails();
  }

  // A crowded map has room only for the dearest links' tags, or for the chosen flow's rates.
  #worthTags(flow) {
    const cables = [...this.#cables.values()];
    if (flow && this.#edges.size > MOST_TAGGED_BESIDE_A_FLOW) return [];
    if (!this.#crowded) return cables.filter((cable) => !cable.toHost || cable.price > 0);
    const priced = cables.filter((cable) => !cable.toHost && cable.price > 0 && cable.tagFits);
    const [tagged, rem] = [[], remPx()];
    for (const cable of priced.sort((a, b) => b.price - a.price)) {
      if (tagged.every((other) => apart(other.tagAt, cable.tagAt, 5 * rem, 2.2 * rem))) tagged.push(cable);
    }
    return tagged.slice(0, DEAREST_TAGGED);
  }

  get #crowded() {
    return this.#edges.size > MOST_TAGGED_CABLES;
  }

  #build(switches, hosts, paired) {
    const focused = [...this.#cables].find(([, cable]) => cable.element === document.activeElement)?.[0];
    const node = (name) => ({ element: svg("g", {}, svg("title", {}, name), svg("rect"), svg("text")) });
    this.#switches = new Map(switches.map((name) => [name, this.#switches.get(name) ?? this.#draggable(node(name))]));
    const sorted = hosts.toSorted((a, b) => byName(a.name, b.name));
    this.#hosts = new Map(sorted.map((host) => [host.name, { ...node(host.name), switch: host.switch }]));
    const cables = [...paired]
      .map(([key, directions]) => [key, this.#cables.get(key) ?? this.#clickable(new Cable(directions))])
      .filter(([, cable]) => cable.ends.every((end) => this.#node(end)))
      .sort(([keyA, a], [keyB, b]) => a.toHost - b.toHost || byName(keyA, keyB));
    this.#cables = new Map(cables);
    for (const [, { ends, toHost }] of cables) {
      if (!toHost) this.#edges.set(ends.toSorted().join("\n"), ends);
    }
    this.#arrange(switches, hosts);

    const nodes = [...this.#hosts.values(), ...this.#switches.values()].map(({ element }) => element);
    this.#root.replaceChildren(...cables.map(([, c]) => c.element), ...nodes, ...cables.map(([, c]) => c.tag));
    const current = this.#cables.get(focused);
    this.#makeTabStop(current ?? cables[0]?.[1]);
    current?.element.focus();
    this.#inspected = current;
    this.#size = "";
  }

  #arrange(switches, hosts) {
    const edges = [...this.#edges.values()]
      .map((ends) => ends.map((end) => switches.indexOf(end)).sort((a, b) => a - b))
      .filter(([a, b]) => a >= 0 && a !== b)
      .sort((a, b) => a[0] - b[0] || a[1] - b[1]);
    const withHosts = [...new Set(hosts.map((host) => switches.indexOf(host.switch)))];
    const tiers = findTiers(switches.length, edges, withHosts);
    const placed = [...this.#switches.values()].every((node) => node.unit);
    const shape = JSON.stringify([switches, edges]);
    if (!switches.length || (placed && shape === this.#shape && (this.#tiered || !tiers))) return;
    placeSwitches(switches.length, edges, tiers).forEach((unit, i) => (this.#switches.get(switches[i]).unit = unit));
    this.#shape = shape;
    this.#tiered = tiers !== null;
  }

  #place(width, height) {
    this.#size = `${width} ${height}`;
    const rem = remPx();
    const named = this.#hosts.size <= MOST_NAMED_HOSTS;
    const scale = Math.min(1.25, Math.max(0.6, 3.6 / Math.sqrt(this.#switches.size))) * rem;
    const stalk = named ? 3.5 * scale : 2.1 * scale;
    const margin = [stalk + 2 * scale, this.#switches.size <= 6 ? 2.6 * scale : stalk + scale];
    if (this.#tiered) margin[0] = stalk;
    this.frame = { left: margin[0], top: this.#tiered ? 1.5 * scale : margin[1], width: width - 2 * margin[0] };
    this.frame.height = height - this.frame.top - (this.#tiered ? stalk + scale : margin[1]);

    for (const [name, node] of this.#switches) {
      node.at = [this.frame.left + node.unit[0] * this.frame.width, this.frame.top + node.unit[1] * this.frame.height];
      drawNode(node, shortened(name, 14), Math.max(scale, 0.8 * rem), 0.45);
    }
    for (const [name, { at }] of this.#switches) {
      const hosts = [...this.#hosts].filter(([, host]) => host.switch === name);
      const angles = [...this.#edges.values()]
        .filter((ends) => ends.includes(name))
        .map((ends) => this.#switches.get(ends[0] === name ? ends[1] : ends[0])?.at)
        .filter(Boolean)
        .map(([x, y]) => Math.atan2(y - at[1], x - at[0]));
      fanOut(hosts.length, this.#tiered ? [] : angles, named ? 0.75 : 0.45).forEach((angle, i) => {
        const [hostName, host] = hosts[i];
        const inside = (value, most) => Math.min(Math.max(value, scale), most - scale);
        host.at = [inside(at[0] + stalk * Math.cos(angle), width), inside(at[1] + stalk * Math.sin(angle), height)];
        drawNode(host, named ? shortened(hostName, 15) : "", named ? 0.85 * scale : 0.2 * rem, 1);
      });
    }
    this.#placeCables(scale, rem);
  }

  #placeCables(scale, rem) {
    const nodes = [...this.#switches.values(), ...this.#hosts.values()].map((node) => node.at);
    const taken = [...nodes];
    const lengths = [...this.#cables.values()]
      .filter((cable) => !cable.toHost)
      .map((cable) => cable.ends.map((end) => this.#node(end).at))
      .map(([a, b]) => Math.hypot(b[0] - a[0], b[1] - a[1]));
    const tagRem = this.#crowded ? 0.8 * rem : Math.max(0.72 * rem, Math.min(rem, Math.min(...lengths) / 11));
    const bundles = Map.groupBy(this.#cables.values(), (cable) => cable.ends.toSorted().join("\n"));
    for (const bundle of bundles.values()) {
      const [a, b] = bundle[0].ends.map((end) => this.#node(end).at);
      const length = Math.hypot(b[0] - a[0], b[1] - a[1]) || 1;
      bundle.forEach((cable, i) => {
        // Parallel links lie side by side.
        const shift = ((i - (bundle.length - 1) / 2) * 1.3 * scale) / length;
        const shifted = ([x, y]) => [x - shift * (b[1] - a[1]), y + shift * (b[0] - a[0])];
        const [from, to] = cable.ends.map((end) => shifted(this.#node(end).at));
        cable.place(from, to, ((cable.toHost ? 0.28 : 0.7) * scale ** 2) / rem, tagRem);
        // A tag goes in the middle of its link, unless it would cover something there.
        const room = ([x, y]) => Math.min(1, ...taken.map((p) => Math.max(Math.abs(p[0] - x) / 6, Math.abs(p[1] - y) / 3.6) / rem));
        cable.tagAt = [0.5, 0.4, 0.6, 0.3, 0.7].map((part) => cable.at(part)).reduce((p, q) => (room(q) > room(p) ? q : p));
        cable.tagFits = nodes.every((at) => apart(at, cable.tagAt, 3 * rem, 1.6 * rem));
        if (!cable.toHost) taken.push(cable.tagAt);
      });
    }
  }

  #node(name) {
    return this.#switches.get(name) ?? this.#hosts.get(name);
  }

  #clickable(cable) {
    const inspect = (inspected) => () => {
      this.#inspected = inspected;
      this.#showDetails();
    };
    for (const element of [cable.element, cable.tag]) {
      element.addEventListener("click", () => this.onToggle(cable));
      element.addEventListener("pointerenter", inspect(cable));
      element.addEventListener("pointerleave", inspect(null));
    }
    cable.element.addEventListener("focus", inspect(cable));
    cable.element.addEventListener("blur", inspect(null));
    return cable;
  }

  #draggable(node) {
    node.element.addEventListener("pointerdown", (event) => node.element.setPointerCapture(event.pointerId));
    node.element.addEventListener("pointermove", (event) => {
      if (!node.element.hasPointerCapture(event.pointerId)) return;
      const within = (value) => Math.min(Math.max(value, 0), 1);
      const { left, top, width, height } = this.frame;
      node.unit = [within((event.offsetX - left) / width), within((event.offsetY - top) / height)];
      this.#size = "";
      this.onMove();
    });
    return node;
  }

  // The map is one stop for Tab, and the arrow keys go from link to link.
  #onKey(event) {
    const cables = [...this.#cables.values()];
    const current = cables.findIndex((cable) => cable.element === event.target);
    if (current < 0) return;
    if (event.key in KEY_STEPS) {
      const next = cables.at((current + KEY_STEPS[event.key]) % cables.length);
      this.#makeTabStop(next);
      next.element.focus();
    } else if (event.key === "Enter" || event.key === " ") {
      if (!event.repeat) this.onToggle(cables[current]);
    } else {
      return;
    }
    event.preventDefault();
  }

  #makeTabStop(chosen) {
    for (const cable of this.#cables.values()) setAttributes(cable.element, { tabindex: cable === chosen ? 0 : -1 });
  }

  // In the corner furthest from the link, so that it hides none of the traffic's new way.
  #showDetails() {
    const [box, cable] = [byId("link-details"), this.#inspected];
    box.hidden = !cable?.tagAt;
    if (box.hidden) return;
    box.replaceChildren(cable.details());
    const [left, high] = [cable.tagAt[0] < this.#root.clientWidth / 2, cable.tagAt[1] < this.#root.clientHeight / 2];
    box.style.inset = [!high, left, high, !left].map((anchored) => (anchored ? "0" : "auto")).join(" ");
  }
}

const apart = (p, q, across, down) => Math.abs(p[0] - q[0]) > across || Math.abs(p[1] - q[1]) > down;

function drawNode({ element, at }, label, size, roundness) {
  const [, box, text] = element.children;
  const [width, height] = [Math.max(2, 0.9 + 0.56 * label.length) * size, 2 * size];
  setAttributes(element, { transform: `translate(${at})` });
  setAttributes(box, { x: -width / 2, y: -height / 2, width, height, rx: roundness * size });
  text.textContent = label;
  text.style.fontSize = `${0.92 * size}px`;
}
