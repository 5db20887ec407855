// The page's side of the API: the stream of states, and changes to links.

import { byId } from "./dom.js";

const RETRY_MS = 1000;
const PATIENCE_MS = 4000;
const FOLLOW_MS = 100;

export class Stream {
  #source;
  #timer;
  #flowId = null;
  #followTimer;

  constructor({ onState, onExplanation, onLost }) {
    Object.assign(this, { onState, onExplanation, onLost });
    this.#open();
  }

  // Ask for the explanation of this flow with each state. A key that is held down opens only one stream.
  follow(flowId) {
    this.#flowId = flowId;
    clearTimeout(this.#followTimer);
    this.#followTimer = setTimeout(() => this.#open(), FOLLOW_MS);
  }

  #open() {
    this.#source?.close();
    const query = this.#flowId === null ? "" : `?${new URLSearchParams({ flow: this.#flowId })}`;
    this.#source = new EventSource(`api/v1/stream${query}`);
    this.#source.addEventListener("explanation", (event) => this.onExplanation(JSON.parse(event.data)));
    this.#source.addEventListener("state", (event) => {
      this.#expectNews();
      this.onState(JSON.parse(event.data));
    });
    this.#source.addEventListener("alive", () => this.#expectNews());
    this.#source.addEventListener("error", () => this.#lose());
    this.#expectNews();
  }

  // A frozen controller or a cut cable raises no error, so silence counts as one.
  #expectNews() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#lose(), PATIENCE_MS);
  }

  #lose() {
    this.#source.close();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#open(), RETRY_MS);
    this.onLost();
  }
}

// Asks for the token when the controller wants one. Throws an error with a sentence for the user.
export async function setLink(linkId, up) {
  const url = `api/v1/links/${encodeURIComponent(linkId)}/${up ? "up" : "down"}`;
  let response = await post(url);
  if (response.status === 401) {
    sessionStorage.token = await askForToken();
    if (!sessionStorage.token) throw new Error("The link was left as it is.");
    response = await post(url);
  }
  if (response.status === 401) throw new Error("That is not the controller's token.");
  if (!response.ok) throw new Error((await response.json()).error);
}

async function post(url) {
  // A header is bytes, so the token goes as UTF-8.
  const token = String.fromCharCode(...new TextEncoder().encode(sessionStorage.token ?? ""));
  try {
    return await fetch(url, { method: "POST", headers: token ? { Authorization: `Bearer ${token}` } : {} });
  } catch {
    throw new Error("The controller did not answer.");
  }
}

function askForToken() {
  const dialog = byId("token-dialog");
  dialog.returnValue = byId("token").value = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue ? byId("token").value : "");
  });
}
