// Joins the keys and the buttons to their actions.

import { download, post } from "./api.js";
import { drawPanel } from "./curve.js";
import { byId, percent } from "./dom.js";
import { current, hear, hearExample, judge, load, move, refresh, say, show, showExample, undo, view } from "./review.js";

const REFRESH_MS = 2000;

const one = () => [current()].filter(Boolean);
const rest = () => (view.isGrid ? view.page.filter(({ verdict }) => verdict === "unjudged") : one());

function cycle(id) {
  const select = byId(id);
  select.selectedIndex = (select.selectedIndex + 1) % select.length;
  return changed(id);
}

const changed = (id) => (id === "precision" ? drawPanel(view.state) : load());

const ACTIONS = {
  right: () => judge(one(), "right"),
  wrong: () => judge(one(), "wrong"),
  unsure: () => judge(one(), "unsure"),
  allRight: () => judge(rest(), "right"),
  allWrong: () => judge(rest(), "wrong"),
  undo,
  next: () => move(1),
  previous: () => move(-1),
  choose: (index) => move(index - view.cursor),
  play() {
    say("");
    hear(current(), "close");
  },
  context: () => void hear(current(), "context"),
  example: () => void hearExample(),
  nextExample() {
    view.example += 1;
    showExample();
    hearExample();
  },
  other() {
    if (!current()) return;
    const names = view.state.names.filter((name) => name !== view.state.label);
    byId("names").replaceChildren(...names.map((name) => new Option(name, name)));
    byId("other").value = "";
    byId("ask").showModal();
  },
  grid() {
    view.isGrid = !view.isGrid;
    const place = new URLSearchParams(location.hash.slice(1));
    view.isGrid ? place.set("grid", 1) : place.delete("grid");
    history.replaceState(null, "", `#${place}`);
    show();
  },
  label: () => cycle("label"),
  order: () => cycle("order"),
  shown: () => cycle("shown"),
  precision: () => cycle("precision"),
  async threshold() {
    const precision = Number(byId("precision").value);
    const state = await post("threshold", { label: view.state.label, precision });
    await load();
    const lower = state.is_lowest ? " A lower one may do, but you have judged nothing there." : "";
    say(`Saved the threshold for ${percent(precision)}.${lower}`);
  },
  async refit() {
    say("Refitting…");
    const { learnt, refused } = await post("refit", { label: view.state.label });
    await load();
    const causes = Object.entries(refused).map(([name, cause]) => ` Left out: ${name}: ${cause}.`);
    say(
      `Refitted to ${learnt} verdicts, and scanned again. The earlier classifier is kept beside it.` +
        causes.slice(0, 3).join(""),
    );
  },
  csv: () => download("confirmed.csv", "confirmed.csv"),
  async raven() {
    const missing = await download("confirmed.zip", "confirmed.raven.zip");
    say(missing ? `${missing} of the recordings can't be found, so they have no table. A note in the ZIP names them.` : "");
  },
};

const KEYS = {
  ArrowUp: "right",
  ArrowDown: "wrong",
  ArrowRight: "unsure",
  ArrowLeft: "undo",
  " ": "play",
  a: "other",
  c: "context",
  e: "example",
  g: "grid",
  j: "next",
  k: "previous",
  l: "label",
  n: "nextExample",
  o: "order",
  p: "precision",
  r: "refit",
  s: "shown",
  t: "threshold",
  v: "raven",
  x: "csv",
};
const SHIFTED = { ArrowUp: "allRight", ArrowDown: "allWrong" };

// Actions take turns, so that quick keys each reach their own detection.
let waiting = 0;
let actedAt = 0;
let last = Promise.resolve();
function inTurn(action) {
  waiting += 1;
  actedAt = performance.now();
  document.body.classList.add("busy");
  last = last
    .then(action)
    .catch((error) => say(error.message, true))
    .finally(() => document.body.classList.toggle("busy", --waiting > 0));
}

// A verdict that is given during a refit would reach a detection that nobody has heard.
let isRefitting = false;
function act(name, argument) {
  if (isRefitting) return;
  isRefitting = name === "refit";
  inTurn(() => ACTIONS[name](argument));
  if (isRefitting) inTurn(() => (isRefitting = false));
}

document.addEventListener("keydown", (event) => {
  if (byId("ask").open || event.ctrlKey || event.metaKey || event.altKey) return;
  const name = (event.shiftKey && SHIFTED[event.key]) || KEYS[event.key] || KEYS[event.key.toLowerCase()];
  if (!name) return;
  event.preventDefault();
  if (!event.repeat) act(name);
});

document.addEventListener("click", (event) => {
  const target = event.target.closest("[data-action]");
  if (target) act(target.dataset.action, Number(target.dataset.index));
  if (target && event.detail) target.blur();
});

for (const select of document.querySelectorAll("select")) {
  select.addEventListener("change", () => {
    const { value } = select;
    select.blur();
    inTurn(() => changed(Object.assign(select, { value }).id));
  });
}

byId("other").addEventListener("keydown", (event) => {
  const name = event.target.value.trim();
  if (event.key !== "Enter" || event.isComposing || !name) return;
  event.preventDefault();
  byId("ask").close();
  inTurn(() => judge(one(), "wrong", name));
});

function keepCurrent() {
  const isPausing = !waiting && performance.now() - actedAt > REFRESH_MS;
  if (view.state && isPausing && !document.hidden) refresh().catch(() => {}); // the next action says why
}
setInterval(keepCurrent, REFRESH_MS);
addEventListener("focus", keepCurrent);

const place = new URLSearchParams(location.hash.slice(1));
for (const select of [byId("order"), byId("shown")]) {
  select.value = place.get(select.id);
  select.selectedIndex = Math.max(0, select.selectedIndex);
}
view.isGrid = place.has("grid");
inTurn(() => load({ label: place.get("label") ?? "" }));
