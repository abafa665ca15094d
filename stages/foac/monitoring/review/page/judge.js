// The view in which sounds are judged. It keeps the trail of those that it has offered, with a cursor.

import { get, isReloaded, media, post, withQuery } from "./api.js";
import { drawPanel } from "./curve.js";
import { ask, byId, element, lengthOf, origin, percent, say, some } from "./dom.js";
import { choose, isNarrowed, place, scope } from "./place.js";
import { mayJudge, showing } from "./shown.js";
import { draw, hear, stop } from "./spectrogram.js";
import { settle, survey, update } from "./survey.js";

const PAGE = 12;
const AHEAD = 3; // sounds whose pictures are fetched before their turn
const MOST_FETCHED = 100;

let { list = "", trail = [], cursor = 0 } = (isReloaded && JSON.parse(sessionStorage.getItem("trail"))) || {};
let state = null; // of the class
let example = 0;
let drawn = null; // what is on screen
let cellsOpen = 0;

const withPath = (found) => Object.assign(found, { path: (name) => `detections/${found.id}/${name}` });
trail.forEach(withPath);
const current = () => trail[cursor];
const isConfirming = () => place.order.startsWith("presence");
const isGrid = () => Boolean(place.grid) && !isConfirming();
const pageStart = () => cursor - (cursor % PAGE);
const onScreen = () => (isGrid() ? trail.slice(pageStart(), pageStart() + PAGE) : trail.slice(cursor, cursor + 1));
const shownEnd = () => (isGrid() ? pageStart() + PAGE : cursor + 1);
const isSame = (one, other) =>
  one.recording === other.recording && one.label === other.label && Math.abs(one.span[0] - other.span[0]) < 1e-4;

function take(reply) {
  update(reply);
  if (reply.label) choose({ label: reply.label });
  if (reply.label !== state?.label) example = 0;
  state = reply;
  drawPanel(state);
}

// Adds sounds until the screen is full, with a few to come.
async function fill() {
  const isKnown = (found) => trail.some((own) => isSame(own, found));
  if (isConfirming()) {
    const label = place.order === "presence" ? place.label : "";
    const skipped = trail.slice(0, cursor).filter(({ verdict }) => verdict === "unjudged");
    const query = { label, scope: scope(), weaker: Boolean(place.weaker) };
    const reply = await post("presence", { ...query, skipped: skipped.slice(-1000).map(({ id }) => id) });
    cellsOpen = reply.open;
    if (!current()) trail.push(...reply.detections.map(withPath));
    return take(
      !current() || current().label === reply.label
        ? reply
        : await get("detections", { label: current().label, count: 1 }),
    );
  }
  // Those that have left the list by their verdicts no longer count towards the offset.
  const left = trail.filter(({ verdict }) => ["all", verdict].includes(place.shown)).length;
  const count = Math.min(MOST_FETCHED, left + PAGE + AHEAD);
  const { label, order, shown } = place;
  const reply = await get("detections", {
    ...scope(),
    label,
    order,
    shown,
    count,
    offset: left + PAGE + AHEAD - count,
  });
  trail.push(...reply.detections.filter((found) => !isKnown(found)).map(withPath));
  take(reply);
}

// What is not yet on screen may have been overtaken by a search, or judged elsewhere.
async function renew() {
  trail = trail.slice(0, shownEnd());
  await fill();
  const ids = trail.slice(-MOST_FETCHED).map(({ id }) => id);
  const { states } = await post("changes", { label: place.label, ids });
  for (const found of trail) found.verdict = states[found.id] ?? found.verdict;
  if (byId(isGrid() ? "tiles" : "close").querySelector(".error")) drawn = null; // the server may be back
  show();
}

const listName = () =>
  JSON.stringify([place.order === "presences" || place.label, place.order, isConfirming() || place.shown, scope()]);

async function enter({ isAfresh } = {}) {
  if (isAfresh || list !== listName()) [trail, cursor] = [[], 0];
  drawn = null;
  await renew();
  list = listName();
  keep();
}

function keep() {
  const first = Math.max(0, pageStart() - 100 * PAGE);
  sessionStorage.setItem("trail", JSON.stringify({ list, trail: trail.slice(first), cursor: cursor - first }));
}

function whyEmpty() {
  const more = survey.search.is_running ? " More may come as the search goes on." : "";
  const where = isNarrowed() ? " in this part of the survey" : "";
  if (!state.label) return "There is no class yet. Draw a box around a call, under Recordings.";
  if (!survey.is_searched && !trail.length)
    return more ? `Nothing is found yet.${more}` : "Nothing is found yet. Press Search.";
  if (isConfirming()) {
    const isSkipped = trail.some(({ verdict }) => verdict === "unjudged");
    const next = place.weaker ? "" : " To try the empty and rejected cells, tick “Below the threshold too”.";
    return `No cell${where} has a sound left to hear${isSkipped ? ", but for those that you skipped" : ""}.${more || next}`;
  }
  const { right, wrong, unsure, unjudged } = state.counts;
  if (place.shown === "unjudged" && !unjudged && right + wrong + unsure)
    return `Every sound of ${state.label} is judged.${more}`;
  if (trail.length) return `That was the last one${where}. Press K to go back.${more}`;
  if (place.shown === "unjudged") return `No sound of ${state.label} waits for a verdict${where}.${more}`;
  return `No sound of ${state.label} is ${place.shown === "all" ? "found" : `marked ${place.shown}`}${where}.${more}`;
}

function show() {
  const found = current();
  document.body.classList.toggle("grid", isGrid());
  document.body.classList.toggle("presence", isConfirming());
  byId("toggle").setAttribute("aria-pressed", isGrid());
  byId("single").hidden = !found || isGrid();
  byId("tiles").hidden = !found || !isGrid();
  byId("about").hidden = !found;
  byId("empty").hidden = Boolean(found);
  keep();
  if (!found) {
    byId("empty").textContent = whyEmpty();
    drawn = null;
    showing(false);
    return stop();
  }
  describe(found);
  const before = drawn;
  drawn = { found, ids: `${isGrid()} ${onScreen().map(({ id }) => id)}` };
  if (before?.ids !== drawn.ids) isGrid() ? drawTiles() : drawOne(found);
  if (isGrid()) markTiles();
  else showExample();
  if (before?.found === found) return;
  hear(found, "close");
  fetchAhead(found);
}

// One at a time, and this detection's first, so that they hold nothing up.
async function fetchAhead(found) {
  for (const next of trail.slice(cursor, cursor + AHEAD + 1)) {
    for (const name of ["close.jpg", "close.wav", ...(isGrid() ? [] : ["context.jpg"])]) {
      await media(next.path(name)).catch(() => {}); // it is reported when its turn comes
      if (current() !== found) return;
    }
  }
}

const scoreOf = (found) => found.score?.toFixed(3) ?? "none";

function describe(found) {
  const isBelow = found.score !== null && found.score <= state.threshold;
  const open = isConfirming() ? ` · ${some(cellsOpen, "cell")} open` : "";
  byId("about").dataset.id = `${found.recording} ${found.span}`;
  byId("question").textContent = `${found.label}?`;
  byId("score").textContent = `score ${scoreOf(found)}${isBelow ? ", below the threshold" : ""}${open}`;
  Object.assign(byId("state"), {
    textContent: found.verdict === "unjudged" ? "" : found.verdict,
    className: found.verdict,
  });
  Object.assign(byId("place"), { textContent: origin(found), title: found.file });
}

function drawOne(found) {
  const slowed = found.slow > 1 ? `, played ${found.slow} times slower` : "";
  byId("length").textContent = `This sound, ${lengthOf(found.span[1] - found.span[0])}${slowed}`;
  draw(byId("context"), found, "context", 12);
  showing(draw(byId("close"), found, "close").drawn);
}

function currentExample() {
  const call = state.examples[example % state.examples.length];
  const path = (name) => withQuery(`examples/${call.id}/${name}`, { label: state.label, top: call.top_hz });
  return call && Object.assign(call, { path });
}

function showExample() {
  const [call, plot] = [currentExample(), byId("example").querySelector(".plot")];
  byId("example").hidden = !call;
  if (!call) return;
  byId("which").textContent = `Example ${(example % state.examples.length) + 1} of ${state.examples.length}`;
  byId("from").textContent = byId("from").title = call.file.split(/[\\/]/).slice(-2).join("/");
  if (plot?.call.id === call.id && plot.call.top_hz === call.top_hz && plot.querySelector("img")) plot.call = call;
  else draw(byId("example"), call, "close");
}

function drawTiles() {
  const figures = onScreen().map((found, index) => {
    const figure = element("figure");
    Object.assign(figure.dataset, { action: "choose", value: pageStart() + index });
    figure.append(element("figcaption"));
    draw(figure, found, "close", 3);
    return figure;
  });
  byId("tiles").replaceChildren(...figures);
  const each = figures.map(async (figure) => (figure.isDrawn = await figure.lastChild.drawn));
  showing(Promise.all(each).then((all) => all.some(Boolean)));
}

function markTiles() {
  onScreen().forEach((found, index) => {
    const figure = byId("tiles").children[index];
    figure.className = `${found.verdict} ${found === current() ? "current" : ""}`;
    figure.title = origin(found);
    figure.firstChild.textContent = `${scoreOf(found)} ${found.verdict === "unjudged" ? "" : found.verdict} · ${found.site}`;
  });
}

async function moveTo(index) {
  cursor = Math.max(0, Math.min(index, trail.length));
  if (isConfirming() || trail.length < shownEnd() + AHEAD) await fill();
  show();
}

// Nothing moves on until the server has the verdict on disk.
async function judge(sounds, verdict, other = null) {
  const ids = sounds.map(({ id }) => id);
  const seen = Object.fromEntries(sounds.map((found) => [found.id, found.verdict]));
  try {
    take(await post("verdicts", { label: place.label, ids, seen, verdict, other }));
  } catch (error) {
    await renew().catch(() => {});
    throw error;
  }
  for (const found of sounds) found.verdict = other?.toLowerCase() === found.label.toLowerCase() ? "right" : verdict;
  if (other !== null) say(`Marked as ${other}.`);
  else if (isConfirming() && verdict === "right") say(`Confirmed ${sounds[0].label} at ${sounds[0].site}.`);
}

const isDrawn = (found) => !isGrid() || byId("tiles").children[onScreen().indexOf(found)].isDrawn;

// A grid's page stays until it is turned, so that "Rest right" is never about another.
function answer(verdict, other = null) {
  const found = current();
  if (!found || !mayJudge()) return;
  if (!isDrawn(found)) return say("That sound can't be shown, so it can't be judged.", true);
  return async () => {
    await judge([found], verdict, other);
    await moveTo(isGrid() && found === onScreen().at(-1) ? cursor : cursor + 1);
  };
}

function answerRest(verdict) {
  if (!isGrid()) return answer(verdict);
  if (!current() || !mayJudge()) return;
  const rest = onScreen().filter((found) => found.verdict === "unjudged" && isDrawn(found));
  return async () => {
    if (rest.length) await judge(rest, verdict);
    await moveTo(pageStart() + PAGE);
  };
}

async function undo() {
  const reply = await post("undo", { label: place.label });
  const isListed = (found) => place.order === "presences" || found.label === place.label;
  const undone = reply.undone.filter(isListed).map(withPath);
  const places = undone.map((found) => trail.findLastIndex((own) => isSame(own, found)));
  take(reply);
  undone.forEach((found, index) => places[index] >= 0 && (trail[places[index]].verdict = found.verdict));
  const absent = undone.filter((_, index) => places[index] < 0);
  if (absent.length) trail.splice(cursor, 0, ...absent);
  else if (undone.length) cursor = Math.min(...places);
  if (isConfirming() && undone.length) trail = trail.slice(0, cursor + 1); // its cell is open again
  const elsewhere = !undone.length && reply.undone[0] ? `: ${reply.undone[0].label} at ${origin(reply.undone[0])}` : "";
  say(reply.is_overruled ? "That sound has been judged again elsewhere, so it stays as it is." : `Undone${elsewhere}.`);
  await moveTo(cursor);
  await settle(place.label);
}

// An action that returns a function has that wait its turn. The rest happens at once.
const actions = {
  right: () => answer("right"),
  wrong: () => answer("wrong"),
  unsure: () => answer("unsure"),
  allRight: () => answerRest("right"),
  allWrong: () => answerRest("wrong"),
  undo: () => undo,
  next: () => () => moveTo(cursor + 1),
  previous: () => () => moveTo(cursor - 1),
  nextPage: () => () => moveTo(pageStart() + PAGE),
  previousPage: () => () => moveTo(pageStart() - PAGE),
  choose: (index) => () => moveTo(Number(index)),
  play: () => void hear(current(), "close"),
  context: () => void hear(current(), "context"),
  example: () => void (state?.label && hear(currentExample(), "close")),
  nextExample() {
    if (!current() || isGrid()) return;
    example += 1;
    showExample();
    actions.example();
  },
  async other() {
    if (!current()) return;
    const names = survey.classes.map(({ label }) => label).filter((label) => label !== place.label);
    const name = await ask("This sound is a", ["OK"], { name: "", names });
    return name && answer("wrong", name);
  },
  grid: () => () => {
    choose({ grid: !place.grid });
    return moveTo(cursor);
  },
  threshold: () => async () => {
    const reply = await post("threshold", { label: place.label, precision: Number(place.precision) });
    await renew();
    const lower = reply.is_lowest ? " A lower one may do, but you have judged nothing there." : "";
    say(`Saved the threshold for ${percent(place.precision)}.${lower}`);
  },
};

const keys = {
  ...{ ArrowUp: "right", ArrowDown: "wrong", ArrowRight: "unsure", ArrowLeft: "undo", " ": "play" },
  ...{ "Shift+ArrowUp": "allRight", "Shift+ArrowDown": "allWrong", "[": "previousPage", "]": "nextPage" },
  ...{ a: "other", c: "context", e: "example", g: "grid", i: "open", j: "next", k: "previous" },
  ...{ n: "nextExample", t: "threshold", o: "#order", p: "#precision", s: "#shown", w: "#weaker" },
};

// A choice that leaves the trail as it is draws nothing anew.
function changed(name) {
  if (name === "label" && place.order === "presences") choose({ order: "presence" });
  return name === "precision" ? drawPanel(state) : name === "weaker" ? moveTo(cursor) : enter();
}

export default { enter, renew, changed, actions, keys, current };
