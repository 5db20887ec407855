// Joins the stream of states to the parts of the page. Anything that changes asks for one redraw.

import { drawRates, drawShares, drawUtility } from "./charts.js";
import { setLink, Stream } from "./controller.js";
import { byId, html, setAttributes, setText } from "./dom.js";
import { drawChosenFlow, FlowList, inOrder } from "./flows.js";
import { History } from "./history.js";
import { NetworkMap } from "./map.js";
import { brief, clock, count, EVENT_SIGNS, rate } from "./words.js";

const LISTED_EVENTS = 100;
const MOST_STACKED_FLOWS = 12;
const NOTICE_MS = 6000;

const history = new History();
const map = new NetworkMap(toggle, redraw);
const flowList = new FlowList(choose, redraw);
const stream = new Stream({ onState, onLost, onExplanation: (latest) => (explanation = latest) });
let state = null;
let heardAt = null;
let explanation = null;
let chosenId = null;
let frame = null;
let noticeTimer = null;

function onState(latest) {
  state = { ...latest, flows: inOrder(latest.flows) };
  heardAt = new Date();
  history.add(state);
  byId("unreachable").hidden = true;
  document.body.classList.remove("stale");
  showCondition(state.settled ? "settled" : "negotiating", state.settled ? "✓ Settled" : "↻ Negotiating");
  redraw();
}

function onLost() {
  const age = heardAt ? ` This picture is from ${heardAt.toLocaleTimeString()}.` : "";
  setText(byId("unreachable"), `The controller is unreachable.${age} Trying again…`);
  byId("unreachable").hidden = false;
  document.body.classList.add("stale");
  showCondition("unreachable", "✕ Unreachable");
}

function showCondition(name, text) {
  setAttributes(byId("condition"), { class: `pill ${name}` });
  setText(byId("condition"), text);
}

function choose(flowId) {
  chosenId = flowId;
  stream.follow(flowId);
  redraw();
}

async function toggle(cable) {
  cable.expectChange(true);
  redraw();
  try {
    await setLink(cable.directions[0].id, cable.condition === "down");
  } catch (error) {
    cable.expectChange(false);
    setText(byId("notice"), error.message);
    byId("notice").hidden = false;
    clearTimeout(noticeTimer);
    noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MS);
    redraw();
  }
}

function redraw() {
  if (state) frame ??= requestAnimationFrame(draw);
}

function draw() {
  frame = null;
  const flow = state.flows.find((flow) => flow.id === chosenId);
  drawHeader();
  drawChosenFlow(flow, explanation?.flow === chosenId ? explanation : null, history, state.events);
  drawSharing(!flow);
  flowList.draw(state.flows, history, chosenId);
  drawTotals();
  drawEvents();
  map.draw(state, flow);
}

function drawHeader() {
  const facts = [
    count(state.switches.length, "switch", "switches"),
    count(state.hosts.length, "host"),
    count(state.flows.length, "flow"),
    `algorithm ${state.algorithm}`,
    `round ${state.round.toLocaleString("en")} took ${(1000 * state.round_time_s).toFixed(1)} ms`,
  ];
  setText(byId("summary"), facts.join("  ·  "));
  byId("warnings").hidden = !state.warnings.length;
  fillList(byId("warnings"), state.warnings, (warning) => html("li", {}, `! ${warning}`));
}

function drawTotals() {
  const total = history.totals.at(-1);
  const some = `of the ${count(total.showing, "flow that shows its own", "flows that show theirs")}`;
  setText(byId("total-rate"), rate(total.sent));
  setText(byId("total-utility"), total.showing ? brief(total.utility) : "");
  const scope = total.showing ? some : "no agent shows it";
  setText(byId("utility-scope"), total.showing < state.flows.length ? scope : "shaded: time to settle");
  drawRates(byId("throughput"), history.totals, history.span, state.events);
  drawUtility(byId("utility"), history.totals, history.span, state.events);
}

function drawSharing(wanted) {
  byId("sharing").hidden = !wanted || !state.flows.length || state.flows.length > MOST_STACKED_FLOWS;
  if (!byId("sharing").hidden) drawShares(byId("shares"), state.flows, history, state.events);
}

function drawEvents() {
  fillList(byId("events"), state.events.slice(-LISTED_EVENTS).reverse(), (event) =>
    html(
      "li",
      { class: event.kind, title: event.text },
      html("time", {}, clock(event.time_s)),
      html("i", { "aria-hidden": true }, EVENT_SIGNS[event.kind] ?? "·"),
      html("span", {}, event.text),
    ),
  );
}

// A list that has not changed is left alone, so that its text can be selected.
function fillList(list, items, toElement) {
  const contents = JSON.stringify(items);
  if (list.contents !== contents) list.replaceChildren(...items.map(toElement));
  list.contents = contents;
}

function showTheme() {
  const theme = localStorage.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  document.documentElement.dataset.theme = theme;
  setText(byId("theme"), theme === "dark" ? "Light" : "Dark");
}

byId("theme").addEventListener("click", () => {
  localStorage.theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  showTheme();
});
byId("unchoose").addEventListener("click", () => choose(null));
addEventListener("keydown", (event) => event.key === "Escape" && !byId("token-dialog").open && choose(null));
addEventListener("resize", redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", showTheme);
showTheme();
