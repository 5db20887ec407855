// How numbers, verdicts and events are spelt.

const UNITS = [[1e12, "Tbit/s"], [1e9, "Gbit/s"], [1e6, "Mbit/s"], [1e3, "kbit/s"]];

export const VERDICTS = {
  negotiating: "negotiating",
  satisfied: "satisfied",
  limited: "wants more",
  priced_out: "priced out",
  below_minimum: "no room",
  cut_off: "cut off",
  idle: "idle",
};

export const EVENT_SIGNS = {
  link_down: "✕",
  link_up: "▲",
  switch_left: "✕",
  switch_joined: "■",
  flow_admitted: "+",
  flow_left: "−",
  settled: "✓",
  warning: "!",
};

// Three significant digits, with no trailing zeros.
export const brief = (value) => String(Math.abs(value) < 1e-6 ? 0 : Number(value.toPrecision(3)));

export function unitFor(rateBps) {
  const [scale, name] = UNITS.find(([scale]) => rateBps >= scale) ?? UNITS[rateBps ? 3 : 2];
  return { scale, name };
}

export function rate(rateBps) {
  const unit = unitFor(rateBps);
  return `${brief(rateBps / unit.scale)} ${unit.name}`;
}

export const mbit = (rateBps) => (rateBps / 1e6).toFixed(rateBps < 9.995e6 ? 2 : rateBps < 99.95e6 ? 1 : 0);

export const duration = (seconds) => `${seconds.toFixed(seconds < 10 ? 2 : 0)} s`;

export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export const count = (number, one, many = `${one}s`) => `${number.toLocaleString("en")} ${number === 1 ? one : many}`;

export const shortened = (name, length) => (name.length > length ? `${name.slice(0, length - 1)}…` : name);

export const byName = new Intl.Collator("en", { numeric: true }).compare;

// A line may not end between a rate and its unit, or within a link's name.
export const unbroken = (text) => text.replace(/ (?=\w?bit\/s|→)|(?<=→) /g, "\u00a0");
