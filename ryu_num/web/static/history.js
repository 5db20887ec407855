// The last minute of rates and utility, as samples of the form {time, granted, sent}.

export const WINDOW_S = 60;
const SHORTEST_WINDOW_S = 20;

export class History {
  totals = [];
  #flows = new Map();

  add(state) {
    const time = state.time_s;
    const latest = this.totals.at(-1)?.time;
    if (time === latest) return;
    if (time < latest) {
      // The controller has restarted.
      this.totals = [];
      this.#flows.clear();
    }
    const total = { time, granted: 0, sent: 0, utility: 0, showing: 0 };
    const flows = new Map();
    for (const flow of state.flows) {
      const sample = { time, granted: flow.granted_bps, sent: flow.sent_bps };
      flows.set(flow.id, extended(this.ofFlow(flow.id), sample));
      total.granted += flow.granted_bps;
      total.sent += flow.sent_bps;
      total.utility += flow.utility ?? 0;
      total.showing += flow.utility === null ? 0 : 1;
    }
    this.#flows = flows;
    extended(this.totals, total);
  }

  ofFlow(id) {
    return this.#flows.get(id) ?? [];
  }

  // The times that charts span.
  get span() {
    const start = this.totals[0].time;
    return [start, Math.max(this.totals.at(-1).time, start + SHORTEST_WINDOW_S)];
  }
}

function extended(samples, sample) {
  samples.push(sample);
  while (samples[0].time < sample.time - WINDOW_S) samples.shift();
  return samples;
}
