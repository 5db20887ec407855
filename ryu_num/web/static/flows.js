// The list of flows, and the panel of the chosen one.

import { drawCurve, drawRates } from "./charts.js";
import { byId, html, remPx, setAttributes, setText, svg } from "./dom.js";
import { pathThrough } from "./plot.js";
import { brief, byName, mbit, rate, unbroken, VERDICTS } from "./words.js";

const ROW_REM = 2;
const KEY_STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };

// Only the rows in view exist, so thousands of flows cost no more than twenty.
export class FlowList {
  #list = byId("flow-list");
  #rows = [];
  #flows = [];
  #chosenId = null;
  #revealed = null;

  constructor(onChoose, onViewChange) {
    this.onChoose = onChoose;
    this.#list.addEventListener("scroll", onViewChange);
    this.#list.addEventListener("keydown", (event) => this.#onKey(event));
    byId("filter").addEventListener("input", onViewChange);
  }

  draw(flows, history, chosenId) {
    const wanted = byId("filter").value.trim().toLowerCase();
    this.#flows = flows.filter((flow) => `${flow.name} ${flow.source} ${flow.destination}`.toLowerCase().includes(wanted));
    this.#chosenId = chosenId;
    byId("no-flows").hidden = this.#flows.length > 0;
    setText(byId("no-flows"), flows.length ? "No flow matches." : "No flows yet. Start ryu-num-agent on a host.");

    // The panel's height follows all the flows, so that it holds still while the user filters them.
    byId("flows").style.setProperty("--rows", Math.max(flows.length, 2));
    const rowPx = ROW_REM * remPx();
    const sheet = this.#list.firstElementChild;
    sheet.style.height = `${this.#flows.length * rowPx}px`;
    if (chosenId !== this.#revealed) this.#reveal(rowPx);
    const first = Math.floor(this.#list.scrollTop / rowPx);
    const inView = this.#flows.slice(first, first + Math.ceil(this.#list.clientHeight / rowPx) + 1);
    while (this.#rows.length > inView.length) this.#rows.pop().element.remove();
    while (this.#rows.length < inView.length) {
      this.#rows.push(new Row(this.#rows.length, (id) => this.onChoose(id === this.#chosenId ? null : id)));
      sheet.append(this.#rows.at(-1).element);
    }
    inView.forEach((flow, i) => {
      const { element } = this.#rows[i];
      this.#rows[i].draw(flow, history);
      element.style.top = `${(first + i) * rowPx}px`;
      setAttributes(element, {
        "aria-selected": flow.id === chosenId,
        "aria-posinset": first + i + 1,
        "aria-setsize": this.#flows.length,
      });
    });
    setAttributes(this.#list, { "aria-activedescendant": this.#rows.find((row) => row.id === chosenId)?.element.id ?? "" });
  }

  #reveal(rowPx) {
    const top = this.#flows.findIndex((flow) => flow.id === this.#chosenId) * rowPx;
    const list = this.#list;
    if (top >= 0) list.scrollTop = Math.min(Math.max(list.scrollTop, top + rowPx - list.clientHeight), top);
    this.#revealed = this.#chosenId;
  }

  #onKey(event) {
    if (!(event.key in KEY_STEPS) || !this.#flows.length) return;
    event.preventDefault();
    const next = this.#flows.findIndex((flow) => flow.id === this.#chosenId) + KEY_STEPS[event.key];
    this.#chosenId = this.#flows[Math.min(Math.max(next, 0), this.#flows.length - 1)].id;
    this.onChoose(this.#chosenId);
  }
}

export const inOrder = (flows) => flows.toSorted((a, b) => byName(a.name, b.name) || byName(a.id, b.id));

class Row {
  #name = html("b");
  #ends = html("span", { class: "quiet" });
  #spark = svg("path", { class: "line" });
  #underSpark = svg("path", { class: "area" });
  #granted = html("span", { class: "number" });
  #sent = html("span", { class: "number" });
  #verdict = html("span");

  constructor(number, onClick) {
    const spark = svg("svg", { viewBox: "0 0 100 20", preserveAspectRatio: "none", "aria-hidden": true });
    spark.append(this.#underSpark, this.#spark);
    const cells = [html("span", {}, this.#name, this.#ends), spark, this.#granted, this.#sent, this.#verdict];
    this.element = html("div", { class: "row", role: "option", id: `row-${number}` }, ...cells);
    this.element.addEventListener("click", () => onClick(this.id));
  }

  draw(flow, history) {
    this.id = flow.id;
    setText(this.#name, flow.name);
    setText(this.#ends, `${flow.source} → ${flow.destination}`);
    setText(this.#granted, mbit(flow.granted_bps));
    setText(this.#sent, mbit(flow.sent_bps));
    setText(this.#verdict, VERDICTS[flow.verdict] ?? flow.verdict);
    setAttributes(this.#verdict, { class: `verdict ${flow.verdict}` });
    const [samples, [start, end]] = [history.ofFlow(flow.id), history.span];
    const most = Math.max(1, ...samples.map((sample) => sample.granted));
    const points = samples.map(({ time, granted }) => [(100 * (time - start)) / (end - start), 20 - (20 * granted) / most]);
    setAttributes(this.#spark, { d: pathThrough(points) });
    setAttributes(this.#underSpark, { d: `${pathThrough(points)}V20H${points[0][0].toFixed(1)}Z` });
  }
}

export function drawChosenFlow(flow, explanation, history, events) {
  byId("flow").hidden = !flow;
  if (!flow) return;
  setText(byId("flow-name"), flow.name);
  setText(byId("flow-ends"), `${flow.source} → ${flow.destination}`);
  setText(byId("why"), unbroken(explanation?.text ?? ""));
  const rows = flow.paths.map((path) =>
    html(
      "tr",
      { class: path.rate_bps > 0 ? "" : "unused" },
      html("td", {}, path.nodes.join(" → ")),
      html("td", { class: "number" }, `price ${brief(path.price)}`),
      html("td", { class: "number" }, path.rate_bps > 0 ? rate(path.rate_bps) : "unused"),
    ),
  );
  byId("paths").replaceChildren(...rows);
  drawRates(byId("flow-rates"), history.ofFlow(flow.id), history.span, events.filter((e) => e.kind.startsWith("link")));
  byId("no-curve").hidden = Boolean(flow.curve?.length);
  if (flow.curve?.length) drawCurve(byId("curve"), flow, explanation?.next_step);
  else byId("curve").replaceChildren();
}
