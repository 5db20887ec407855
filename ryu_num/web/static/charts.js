// Rates and utility over time, and a flow's utility curve.

import { Plot, roundStep } from "./plot.js";
import { brief, shortened, unitFor } from "./words.js";

const BAND_COLOURS = 6;

export function drawRates(root, samples, span, events) {
  const most = Math.max(0, ...samples.map((sample) => Math.max(sample.sent, sample.granted)));
  const plot = new Plot(root, span, [0, most || 1e6], unitFor(most));
  plot.timeAxis();
  plot.series(samples.map((sample) => [sample.time, sample.sent]), "sent", true);
  plot.series(samples.map((sample) => [sample.time, sample.granted]), "granted", false);
  plot.marks(events);
  plot.settling(events);
  plot.show();
}

export function drawUtility(root, totals, span, events) {
  const points = totals.filter((total) => total.showing).map((total) => [total.time, total.utility]);
  const plot = new Plot(root, span, extent(points));
  plot.timeAxis();
  plot.series(points, "utility", true);
  plot.marks(events);
  plot.settling(events);
  plot.show();
}

// The flows' grants piled up, each band with its name in it.
export function drawShares(root, flows, history, events) {
  const most = Math.max(...history.totals.map((total) => total.granted));
  const plot = new Plot(root, history.span, [0, most || 1e6], unitFor(most));
  plot.timeAxis();
  let floor = history.totals.map((total) => [total.time, 0]);
  flows.forEach((flow, i) => {
    const granted = new Map(history.ofFlow(flow.id).map((sample) => [sample.time, sample.granted]));
    const roof = floor.map(([time, below]) => [time, below + (granted.get(time) ?? 0)]);
    plot.band(floor, roof, `band-${i % BAND_COLOURS}`, shortened(flow.name, 14));
    floor = roof;
  });
  plot.marks(events);
  plot.show();
}

export function drawCurve(root, flow, nextStep) {
  const end = 1.12 * Math.max(flow.curve.at(-1)[0], flow.granted_bps, 1);
  const plot = new Plot(root, [0, end], extent(flow.curve));
  const unit = unitFor(end);
  const step = roundStep(end / 4);
  plot.bottomAxis(step, (rateBps) => brief(rateBps / unit.scale), 3.2);
  plot.add("text", { class: "tick end", x: plot.right, y: plot.bottom + 1.05 * plot.rem }, unit.name);
  plot.series([...flow.curve, [end, flow.curve.at(-1)[1]]], "utility", true);
  const [x, y] = [plot.x(flow.granted_bps), plot.y(flow.utility ?? 0)];
  const r = 0.32 * plot.rem;
  plot.add("path", { class: "guide", d: `M${plot.left},${y}H${x}V${plot.bottom}` });
  if (nextStep) {
    plot.add("circle", { class: "point next", cx: plot.x(nextStep.rate_bps), cy: plot.y(flow.utility + nextStep.gain), r });
  }
  plot.add("circle", { class: "point", cx: x, cy: y, r });
  plot.show();
}

// The range of the points' heights, with 0 in it.
function extent(points) {
  const heights = points.map(([, y]) => y);
  return [Math.min(0, ...heights), Math.max(0, ...heights) || 1];
}
