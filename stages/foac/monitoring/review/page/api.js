// Requests to the server. A failure becomes an Error whose message is for the listener.

import { byId, say } from "./dom.js";

const MOST_KEPT = 120;
const STOPPED = "The server has stopped. Start it again with the same command: all that you marked is saved.";
const kept = new Map();
const token = new URLSearchParams(location.search).get("token");

// Undo is a tab's own. A reload keeps its name, and a duplicated tab gets another.
const [{ type: arrival }] = performance.getEntriesByType("navigation");
export const isReloaded = arrival === "reload";
const tab = (isReloaded && sessionStorage.getItem("tab")) || crypto.randomUUID();
sessionStorage.setItem("tab", tab);

export class Offline extends Error {}

async function request(path, { headers, ...options } = {}) {
  let response;
  try {
    response = await fetch(`/api/${path}`, { ...options, headers: { ...headers, Authorization: `token ${token}` } });
  } catch {
    Object.assign(byId("offline"), { textContent: STOPPED, hidden: false });
    throw new Offline("The server has stopped.");
  }
  if (!byId("offline").hidden) {
    byId("offline").hidden = true;
    say(""); // whatever was under way has failed
    dispatchEvent(new Event("online"));
  }
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new Error(error ?? `The server refused that (${response.status}).`);
}

export const withQuery = (path, query) =>
  `${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value !== null && value !== undefined))}`;

export async function get(path, query = {}) {
  return (await request(withQuery(path, { ...query, tab }))).json();
}

export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await request(path, { method: "POST", headers, body: JSON.stringify({ ...body, tab }) })).json();
}

export async function upload(path, file, query) {
  return (await request(withQuery(path, { ...query, name: file.name, tab }), { method: "POST", body: file })).json();
}

// The caller revokes it.
export async function objectUrl(path) {
  return URL.createObjectURL(await (await request(path)).blob());
}

// A picture's or a sound's address in the browser's memory. The latest are kept.
export function media(path) {
  const url = kept.get(path) ?? objectUrl(path);
  url.catch(() => kept.delete(path));
  kept.delete(path);
  kept.set(path, url);
  if (kept.size > MOST_KEPT) {
    const [[oldest, oldUrl]] = kept;
    kept.delete(oldest);
    oldUrl.then(URL.revokeObjectURL, () => {});
  }
  return url;
}

// Resolves to the number of recordings that it lacks.
export async function download(path, name) {
  const response = await request(path);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  return Number(response.headers.get("Left-Out"));
}
