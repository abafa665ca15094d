// Requests to the server. A failure becomes an Error whose message is for the listener.

const MOST_KEPT = 120;
const kept = new Map();

// Undo is a tab's own. A reload keeps its name, and a duplicated tab gets another.
const [{ type: arrival }] = performance.getEntriesByType("navigation");
const tab = (arrival === "reload" && sessionStorage.getItem("tab")) || crypto.randomUUID();
sessionStorage.setItem("tab", tab);

async function request(path, options) {
  let response;
  try {
    response = await fetch(`/api/${path}`, options);
  } catch {
    throw new Error("The server has stopped. Run `foac review` again: your earlier verdicts are saved.");
  }
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new Error(error ?? `The server refused that (${response.status}).`);
}

export async function get(path, query) {
  return (await request(`${path}?${new URLSearchParams({ ...query, tab })}`)).json();
}

export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await request(path, { method: "POST", headers, body: JSON.stringify({ ...body, tab }) })).json();
}

async function objectUrl(path) {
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
