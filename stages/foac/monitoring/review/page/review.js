// What the listener is looking at: a page of detections with a cursor, and the steps that change it.

import { get, media, post } from "./api.js";
import { drawPanel } from "./curve.js";
import { byId, element } from "./dom.js";
import { draw, play, stop } from "./spectrogram.js";

const PAGE = 12;
const AHEAD = 3; // detections whose pictures and sounds are fetched before their turn

export const view = { state: null, page: [], cursor: 0, example: 0, isGrid: false };
let offset = 0;
let following = []; // the start of the next page
let examples = [];

export const current = () => view.page[view.cursor];

export function say(text, isError = false) {
  Object.assign(byId("message"), { textContent: text, className: isError ? "wrong" : "" });
}

const withPath = (found) => ({ ...found, path: (name) => `detections/${found.id}/${name}` });

// `first` has detections to put in front, such as one whose verdict was undone.
export async function load({ from = 0, label = byId("label").value, first = [] } = {}) {
  const choices = { label, order: byId("order").value, shown: byId("shown").value };
  const state = await get("detections", { ...choices, offset: from, count: PAGE + AHEAD });
  const others = state.detections.filter(({ id }) => !first.some((found) => found.id === id));
  const all = [...first, ...others].map(withPath);
  if (state.label !== view.state?.label) view.example = 0;
  [view.page, following, offset, view.cursor] = [all.slice(0, PAGE), all.slice(PAGE), from, 0];
  const query = new URLSearchParams({ label: state.label });
  examples = state.examples.map((call, n) => ({ ...call, path: (name) => `examples/${n}/${name}?${query}` }));
  const place = new URLSearchParams({ ...choices, label: state.label, ...(view.isGrid && { grid: 1 }) });
  history.replaceState(null, "", `#${place}`);
  update(state);
  byId("tiles").replaceChildren();
  show();
}

function update(state) {
  view.state = state;
  byId("label").replaceChildren(
    ...state.classes.map(({ label, unjudged }) => new Option(`${label} (${unjudged.toLocaleString()})`, label)),
  );
  byId("label").value = state.label;
  Object.assign(byId("notice"), { textContent: state.notice, hidden: !state.notice });
  drawPanel(state);
}

export function show() {
  const found = current();
  document.body.classList.toggle("grid", view.isGrid);
  byId("toggle").setAttribute("aria-pressed", view.isGrid);
  byId("single").hidden = !found || view.isGrid;
  byId("tiles").hidden = !found || !view.isGrid;
  byId("about").hidden = !found;
  byId("empty").hidden = Boolean(found);
  if (!found) {
    byId("empty").textContent = offset
      ? "That was the last one. Press K to go back."
      : "There are no such detections. Choose another class, or what to show.";
    return stop();
  }
  describe(found);
  if (view.isGrid) showTiles();
  else showOne(found);
  hear(found, "close");
  fetchAhead(found);
}

// One at a time, and this detection's first, so that they hold nothing up.
async function fetchAhead(found) {
  for (const next of [...view.page.slice(view.cursor), ...following].slice(0, AHEAD + 1)) {
    for (const name of ["close.jpg", "close.wav", ...(view.isGrid ? [] : ["context.jpg"])]) {
      await media(next.path(name)).catch(() => {}); // it is reported when its turn comes
      if (current() !== found) return;
    }
  }
}

const scoreOf = (found) => found.score?.toFixed(3) ?? "none";

function describe(found) {
  const isBelow = found.score !== null && found.score <= view.state.threshold;
  byId("about").dataset.id = found.id;
  byId("question").textContent = `${found.label}?`;
  byId("score").textContent = `score ${scoreOf(found)}${isBelow ? ", below the threshold" : ""}`;
  Object.assign(byId("state"), {
    textContent: found.verdict === "unjudged" ? "" : found.verdict,
    className: found.verdict,
  });
  const name = found.file.split(/[\\/]/).at(-1);
  byId("place").textContent = [found.site, name, found.clock].filter(Boolean).join(" · ");
  byId("place").title = found.file;
}

function showOne(found) {
  const { top_hz: topHz, slow } = view.state;
  const seconds = found.span[1] - found.span[0];
  const length = seconds < 1 ? `${(1000 * seconds).toPrecision(3)} ms` : `${seconds.toFixed(1)} s`;
  byId("length").textContent = `This detection, ${length}${slow > 1 ? `, played ${slow} times slower` : ""}`;
  draw(byId("context"), found, "context", topHz);
  draw(byId("close"), found, "close", topHz);
  showExample();
}

export function showExample() {
  byId("example").hidden = !examples.length;
  if (!examples.length) return;
  view.example %= examples.length;
  byId("which").textContent = `Enrolled example ${view.example + 1} of ${examples.length}`;
  const call = examples[view.example];
  if (byId("example").querySelector(".plot")?.call !== call) draw(byId("example"), call, "close", view.state.top_hz);
}

function showTiles() {
  const tiles = byId("tiles");
  view.page.forEach((found, index) => {
    if (!tiles.children[index]) {
      const figure = tiles.appendChild(element("figure"));
      Object.assign(figure.dataset, { action: "choose", index });
      figure.append(element("figcaption"));
      draw(figure, found, "close", view.state.top_hz);
    }
    const figure = tiles.children[index];
    figure.className = `${found.verdict} ${index === view.cursor ? "current" : ""}`;
    figure.firstChild.textContent = `${scoreOf(found)} ${found.verdict === "unjudged" ? "" : found.verdict}`;
  });
}

export async function hear(call, part) {
  if (call && !(await play(call, part, view.state.slow))) say("Press Space to start the sound.");
}

export const hearExample = () => hear(examples[view.example], "close");

export async function move(step) {
  const cursor = view.cursor + step;
  if (cursor >= view.page.length && view.page.length) {
    // Those that have left the list by their verdicts no longer count towards the offset.
    const shown = byId("shown").value;
    const left = view.page.filter(({ verdict }) => shown === "all" || verdict === shown);
    return load({ from: offset + left.length });
  }
  if (cursor < 0 && offset) {
    const count = Math.min(PAGE, offset);
    await load({ from: offset - count });
    view.cursor = Math.max(0, Math.min(count, view.page.length) - 1);
  } else view.cursor = Math.max(0, Math.min(cursor, view.page.length - 1));
  show();
}

// Nothing moves on until the server has the verdict on disk.
export async function judge(detections, verdict, other = null) {
  if (!detections.length) return;
  const ids = detections.map(({ id }) => id);
  const seen = Object.fromEntries(detections.map((found) => [found.id, found.verdict]));
  try {
    update(await post("verdicts", { label: view.state.label, ids, seen, verdict, other }));
  } catch (error) {
    await refresh().catch(() => {});
    throw error;
  }
  for (const found of detections) found.verdict = other?.toLowerCase() === found.label.toLowerCase() ? "right" : verdict;
  say(other === null ? "" : `Marked as ${other}.`);
  await move(detections.length > 1 ? view.page.length : 1);
}

// Shows what other tabs, a scan or the tables have changed. The place stays, and nothing is played.
export async function refresh() {
  const { label, revision } = view.state;
  const state = await post("changes", { label, revision, ids: view.page.map(({ id }) => id) });
  if (!state.states || view.state.revision !== revision || state.label !== label) return;
  update(state);
  for (const found of view.page) found.verdict = state.states[found.id] ?? found.verdict;
  if (current()) describe(current());
  if (view.isGrid) showTiles();
}

export async function undo() {
  const state = await post("undo", { label: view.state.label });
  const own = state.undone.filter(({ label }) => label === state.label);
  const undone = own.length ? own : state.undone.slice(-1);
  const places = undone.map(({ id }) => view.page.findIndex((found) => found.id === id));
  say(state.is_overruled ? "That sound has been judged again elsewhere, so it stays as it is." : "Undone.");
  if (!undone.length || places.includes(-1)) return load({ label: undone[0]?.label, first: undone });
  update(state);
  places.forEach((place, index) => (view.page[place].verdict = undone[index].verdict));
  view.cursor = places[0];
  show();
}
