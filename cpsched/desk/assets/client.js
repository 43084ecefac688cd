// Talks to the server, which holds all state. This page only shows it and asks for changes.

const token = new URLSearchParams(location.search).get("token");
// A duplicated tab inherits the session's storage, so only a reload keeps its name.
const reloaded = performance.getEntriesByType("navigation")[0]?.type === "reload";
export const tab = (reloaded && sessionStorage.tab) || (sessionStorage.tab = crypto.randomUUID());

/** `state` and `plan` are the server's. The rest is what this tab is looking at. */
export const desk = {
  state: { revision: -1 },
  plan: null,
  chosen: null,
  found: new Set(),
  comparison: null,
  dragging: false,
  /** How many changes have come from another tab or from the file. */
  foreign: 0,
  refusals: 0,
  onState: () => {},
  render: () => {},
};

export class Refusal extends Error {
  constructor(status, body) {
    super(body.message || body.faults?.map((x) => [x.place, x.cause].filter(Boolean).join(": ") + (x.fix && `; ${x.fix}`)).join(" "));
    Object.assign(this, body, { status, message: this.message });
  }
}

/** A GET without a body, and otherwise a POST of a file or of JSON. */
export async function request(path, body) {
  const headers = { "X-Token": token, "X-Tab": tab, "X-Revision": desk.state.revision };
  const json = body && !(body instanceof Blob);
  if (json) headers["Content-Type"] = "application/json";
  const options = body ? { method: "POST", body: json ? JSON.stringify(body) : body } : {};
  const response = await fetch(`/api/${path}`, { headers, ...options }).catch(() => {
    throw new Refusal(0, { message: "The desk does not answer." });
  });
  const answer = await response.json().catch(() => ({ message: response.statusText }));
  if (!response.ok) throw new Refusal(response.status, answer);
  return answer;
}

let queue = Promise.resolve();

/**
 * A request whose answer is the new state. They go one at a time, so that each names the revision
 * that the last one made. `body` may be a function, which is called when its turn comes.
 */
export function send(path, body) {
  const { foreign } = desk;
  const turn = queue.then(async () => {
    if (body && foreign !== desk.foreign) throw new Refusal(409, { message: "The plan was changed elsewhere, so nothing was done." });
    const state = await request(path, typeof body === "function" ? body() : body);
    desk.onState(state, path);
    return state;
  });
  queue = turn.catch(() => {});
  return turn;
}

/** Waits for every request that has been sent so far. */
export const sent = () => queue.then(() => new Promise(setTimeout));

let fading;

export function toast(text) {
  const box = document.getElementById("toast");
  Object.assign(box, { textContent: text, hidden: false });
  clearTimeout(fading);
  fading = setTimeout(() => (box.hidden = true), 2500 + 50 * text.length);
}

/** As `send`, for a change whose refusal needs no more than a line. */
export const change = (path, body = {}) => send(path, body).catch((error) => {
  desk.refusals++;
  toast(error.message);
});
