// The view in which a recording is heard, and its calls are drawn, accepted and mended.

import { Offline, get, post } from "./api.js";
import * as canvas from "./canvas.js";
import { ask, byId, element, lengthOf, origin, say, some } from "./dom.js";
import { drawList, firstListed, neighbour, openListed, showOpen, turnList } from "./listing.js";
import { choose, place } from "./place.js";
import { hearBox, isPlaying, listen, playback, stopPlaying } from "./playback.js";
import { mayJudge, showing } from "./shown.js";
import { classOf, drawHeader, settle, survey, update } from "./survey.js";

const { view } = canvas;
const FIRST_S = 12; // of a recording, as it is played
const LEAST_PX = 8; // of a box that is judged
const MOST_BOXES = 1500;
const HANDLES = ["start", "end", "low", "high", "start low", "start high", "end low", "end high"];

let judged = { boxes: [], stretches: [] };
let matches = { boxes: [], span: null };
let chosen = null; // a box, which stays even if newer matches lack it
let draft = null; // a box that is being drawn or mended

const middle = ({ span }) => (span[0] + span[1]) / 2;
const overlap = (one, other) => Math.min(one[1], other[1]) - Math.max(one[0], other[0]);
const isSame = (one, other) =>
  one.label === other.label &&
  overlap(one.span, other.span) >= 0.3 * Math.min(...[one, other].map(({ span }) => span[1] - span[0]));
const isInView = ({ span }) => span[0] >= view.start - 1e-6 && span[1] <= canvas.end() + 1e-6;
const isSmall = ({ span }, least) => span[1] > span[0] && canvas.pixels(span[1] - span[0]) < least; // a point has no size
const bandOf = (box) => box.band ?? [0, view.recording.most_hz];

function boxes() {
  const open = matches.boxes.filter((box) => box.label === place.label && (box.is_event || place.faint));
  const all = [...judged.boxes, ...open.filter((box) => !judged.boxes.some((own) => isSame(own, box)))];
  return [...all.filter((box) => !chosen || !isSame(box, chosen)), ...(chosen ? [chosen] : [])].sort(
    (a, b) => middle(a) - middle(b),
  );
}

function boxElement(box) {
  const kinds = [
    box.verdict,
    box.label !== place.label && "other",
    box.verdict === "unjudged" && !box.is_event && "weak",
  ];
  const made = element("div", ["mark", ...kinds].filter(Boolean).join(" "), "", canvas.placed(box.span, bandOf(box)));
  const isChosen = box === (draft ?? chosen);
  const text =
    box.verdict === "unjudged" ? `${isChosen ? `${box.label}? ` : ""}${box.score?.toFixed(2) ?? ""}` : box.label;
  const isLabelled = isChosen || (box.verdict !== "wrong" && canvas.pixels(box.span[1] - box.span[0]) > 24);
  if (isLabelled) made.append(element("b", bandOf(box)[1] > 0.93 * view.top ? "inside" : "", text));
  made.classList.toggle("chosen", isChosen);
  for (const handle of isChosen ? HANDLES : []) made.appendChild(element("i", handle)).dataset.handle = handle;
  return Object.assign(made, { box });
}

const stretchHere = () =>
  judged.stretches.find(
    ({ label, span }) => label === place.label && overlap(span, [view.start, canvas.end()]) > 0.9 * view.length,
  );

function drawBoxes() {
  const isNear = ({ span }) => overlap(span, [view.start, canvas.end()]) >= 0;
  const stretches = judged.stretches.filter((own) => own.label === place.label && isNear(own));
  const shown = boxes().filter((box) => isNear(box) && box !== draft?.mended);
  byId("boxes").replaceChildren(
    ...stretches.map(({ span, label }) => element("div", "stretch", `every ${label} is marked`, canvas.placed(span))),
    ...[...shown.slice(0, MOST_BOXES), ...(draft ? [draft] : [])].map(boxElement),
  );
  Object.assign(byId("cursor"), { hidden: playback.cursor === null }).style.left = `${canvas.across(playback.cursor)}%`;
  byId("complete").lastChild.textContent = stretchHere() ? "Not all is marked" : "All is marked here";
  byId("keep").hidden = !draft || draft.isDragged;
  byId("recordings").classList.toggle("unchosen", !chosen);
  const { clock, slowed } = view.recording;
  const now = clock && new Date(Date.parse(`${clock.replace(" ", "T")}Z`) + (1000 * view.start) / slowed);
  const when = now && now.toISOString().slice(0, 19).replace("T", " ");
  Object.assign(byId("opened"), {
    textContent: origin({ ...view.recording, clock: when }),
    title: view.recording.file,
  });
}

function drawAll() {
  if (!view.recording) return;
  const { seconds } = view.recording;
  const own = boxes().filter(({ label, verdict }) => label === place.label && verdict !== "wrong");
  const tick = (kind, [start, end]) =>
    element("i", kind, "", { left: `${(100 * start) / seconds}%`, width: `${(100 * (end - start)) / seconds}%` });
  const isPart = matches.span && matches.span[1] > 0 && matches.span[1] - matches.span[0] < seconds;
  byId("ticks").replaceChildren(
    ...(isPart ? [tick("sought", matches.span)] : []),
    ...own.slice(0, MOST_BOXES).map((box) => tick(box.verdict, box.span)),
  );
  const count = some(own.filter(({ verdict }) => verdict === "unjudged").length, "match", "matches");
  const where = isPart ? ` in ${matches.span.map((time) => canvas.clock(time)).join("–")}` : "";
  const advice = place.label ? "" : "Drag a box around a call";
  byId("found").textContent = seeking ? "Finding matches…" : matches.span?.[1] ? count + where : advice;
  drawBoxes();
}

// One request at a time. What is asked meanwhile is done once, afterwards.
let seeking = false;
let isStale = false;
let soughtAt = "";
const teaching = () => JSON.stringify([place.label, survey.revision.slice(1)]); // a search changes no match
async function findMatches() {
  isStale = true;
  if (seeking) return;
  seeking = true;
  document.body.classList.add("seeking");
  try {
    while (isStale && view.recording && place.label) {
      const [{ recording }, label] = [view.recording, place.label];
      [isStale, soughtAt] = [false, teaching()];
      drawAll();
      const found = await get(`recordings/${recording}/matches`, { label, at_s: view.start + view.length / 2 });
      if (recording === view.recording?.recording) matches = found;
    }
  } catch (error) {
    if (error instanceof Offline) soughtAt = "";
    else say(error.message, true);
  }
  seeking = false;
  document.body.classList.remove("seeking");
  drawAll();
}

async function loadMarks() {
  judged = update(await get(`recordings/${view.recording.recording}/marks`));
  if (chosen)
    chosen = judged.boxes.find((box) => isSame(box, chosen)) ?? (chosen.verdict === "unjudged" ? chosen : null);
  if (!place.label) matches = { boxes: [], span: null };
  drawAll();
}

async function openRecording(number, { start, length, top } = {}) {
  stopPlaying();
  [judged, matches, chosen, draft, playback.cursor] = [
    { boxes: [], stretches: [] },
    { boxes: [], span: null },
    null,
    null,
    null,
  ];
  canvas.open(null);
  showing(false);
  for (const id of ["boxes", "ticks", "axes", "found"]) byId(id).replaceChildren();
  choose({ open: number });
  showOpen();
  const listed = openListed();
  byId("opened").textContent = listed
    ? origin(listed)
    : number === ""
      ? "No recording lies in this part of the survey"
      : "";
  if (number === "") return;
  const recording = await get(`recordings/${number}`);
  canvas.open(recording);
  byId("slow").value = recording.slow;
  canvas.moveTo(Number(start) || 0, Number(length) || FIRST_S / recording.slow, Number(top) || recording.top_hz);
  await loadMarks();
  findMatches();
}

// `sound` is a detection or an example to open.
async function enter({ sound } = {}) {
  await drawList();
  const number = sound?.recording ?? (place.open || firstListed());
  if (String(view.recording?.recording) === String(number) && !sound) {
    canvas.moveTo(view.start);
    showing(chosen && canvas.drawn());
    return renew();
  }
  if (!sound) return openRecording(number, place);
  const span = sound.span.map((time) => time + (sound.at_s ?? sound.span[0]) - sound.span[0]);
  const length = Math.max(4 * (span[1] - span[0]), Math.min(FIRST_S, 40 * (span[1] - span[0]))) || FIRST_S;
  await openRecording(number, { start: (span[0] + span[1] - length) / 2, length, top: sound.top_hz });
  const own = { ...sound, span };
  select(
    judged.boxes.find((box) => isSame(box, own)) ?? (sound.verdict ? { ...own, verdict: "unjudged" } : null),
    false,
  );
}

async function renew() {
  await drawList();
  if (!view.recording) return place.open && openRecording(place.open, place).catch(() => {});
  await loadMarks();
  const hasFailed = byId("sheet").querySelector(".error");
  canvas.moveTo(view.start);
  if (hasFailed) showing(chosen && canvas.drawn());
  if (soughtAt !== teaching()) findMatches();
}

async function changed(name) {
  if (name === "faint") return drawAll();
  if (name === "label") {
    select(null);
    return void findMatches();
  }
  choose({ listed: 0 });
  await drawList();
  if (!openListed()) await openRecording(firstListed());
}

async function stepRecording(step) {
  const next = await neighbour(step);
  if (next) await openRecording(next.recording);
}

// It is brought into view, and large enough to be seen.
function select(box, plays = true) {
  [chosen, draft] = [box, null];
  if (box) {
    const seconds = box.span[1] - box.span[0];
    const length = isSmall(box, LEAST_PX) ? 40 * seconds : Math.max(view.length, 1.2 * seconds);
    const top = box.band ? Math.max(view.top, 1.05 * box.band[1]) : view.top;
    const stays = length === view.length && isInView(box);
    if (!stays || top !== view.top) canvas.moveTo(stays ? view.start : middle(box) - length / 2, length, top);
    if (plays) hearBox(box);
    if (box.label !== place.label) {
      choose({ label: box.label });
      drawHeader();
      findMatches();
    }
  }
  showing(box && canvas.drawn());
  drawAll();
}

function step(direction, among = boxes().filter(({ label, verdict }) => label === place.label && verdict !== "wrong")) {
  const from = chosen ? middle(chosen) : direction > 0 ? view.start : canvas.end();
  const others = among.filter((box) => box !== chosen);
  return direction > 0 ? others.find((box) => middle(box) >= from) : others.findLast((box) => middle(box) <= from);
}

// After any change of the marks. The matches come first, since they are waited for.
async function marked({ recording = view.recording.recording } = {}, label = null) {
  if (recording !== view.recording.recording) await openRecording(recording, view); // it had moved
  await loadMarks();
  findMatches()
    .then(() => label && settle(label))
    .catch((error) => say(error.message, true));
  await drawList();
}

function answer(verdict) {
  const box = chosen;
  if (!box) return say("Choose a box first: click it, or press J.");
  if (!isInView(box) || isSmall(box, LEAST_PX / 2) || bandOf(box)[0] >= view.top) return select(box);
  if (!mayJudge()) return;
  return async () => {
    try {
      update(await post("verdicts", { ids: [box.id], seen: { [box.id]: box.verdict }, verdict }));
    } finally {
      await marked({}, verdict === "right" ? null : box.label);
    }
    const open = boxes().filter((own) => own.verdict === "unjudged" && !isSame(own, box));
    chosen = box;
    select(verdict === "unjudged" ? null : (step(1, open) ?? step(-1, open) ?? null));
  };
}

async function keepDraft() {
  const { span, band, mended } = draft;
  const names = survey.classes.map(({ label }) => label);
  const name = mended?.label ?? (await ask("Name this sound", ["OK"], { name: place.label || "sound 1", names }));
  if (!name) return select(chosen, false);
  return async () => {
    try {
      const body = {
        recording: view.recording.recording,
        label: name,
        span,
        band,
        mended: mended?.id,
        seen: mended?.verdict,
      };
      const reply = update(await post("marks", body));
      choose({ label: reply.label });
      [chosen, draft] = [null, null];
      await marked(reply, reply.label);
      say(
        `Marked ${reply.label}, ${lengthOf(span[1] - span[0])}. Click a match or press J, and say whether it is right.`,
      );
    } finally {
      select(null);
    }
  };
}

function startDraft(box, mended = null) {
  draft = { label: mended?.label ?? "", verdict: "drawn", span: [...box.span], band: [...bandOf(box)], mended };
  drawBoxes();
}

function nudge(time, pitch, resizes) {
  const steps = { span: (time * view.length) / 200, band: (pitch * view.top) / 100 };
  const limits = { span: [view.start, canvas.end()], band: [0, view.top] };
  for (const [name, by] of Object.entries(steps)) {
    const [low, high] = [draft[name][0] + (resizes ? 0 : by), draft[name][1] + by];
    const isInside = by < 0 ? resizes || low >= limits[name][0] : high <= limits[name][1];
    if (by && isInside && high - low > Math.abs(by) / 2) draft[name] = [low, high];
  }
  drawBoxes();
}

const pan = (share) => canvas.moveTo(view.start + share * view.length);
const focus = () => ((draft ?? (chosen && isInView(chosen) && chosen)) ? middle(draft ?? chosen) : undefined);
const KEYED = "The arrows move the box, and with Shift they resize it. Enter keeps it, and Esc drops it.";

const inRecording = {
  right: () => (draft ? nudge(0, 1) : answer("right")),
  wrong: () => (draft ? nudge(0, -1) : answer("wrong")),
  erase: () =>
    chosen?.verdict === "unjudged" ? say("That is only a match. Say that it is wrong.") : answer("unjudged"),
  left: () => (draft ? nudge(-1, 0) : pan(-0.4)),
  onward: () => (draft ? nudge(1, 0) : pan(0.4)),
  taller: () => draft && nudge(0, 1, true),
  flatter: () => draft && nudge(0, -1, true),
  shorter: () => (draft ? nudge(-1, 0, true) : pan(-0.9)),
  longer: () => (draft ? nudge(1, 0, true) : pan(0.9)),
  first: () => canvas.moveTo(0),
  last: () => canvas.moveTo(Infinity),
  zoomIn: () => canvas.zoom(0.5, focus()),
  zoomOut: () => canvas.zoom(2, focus()),
  lower: () => canvas.moveTo(view.start, view.length, view.top / 1.5),
  higher: () => canvas.moveTo(view.start, view.length, view.top * 1.5),
  next: () => () =>
    step(1) ? select(step(1)) : say(`There is no later box${place.faint ? "" : ". Tick Weaker to see more"}.`),
  previous: () => () => (step(-1) ? select(step(-1)) : say("There is no earlier box.")),
  play() {
    if (isPlaying()) return stopPlaying();
    if (draft ?? chosen) return hearBox(draft ?? chosen);
    listen(
      playback.cursor !== null && isInView({ span: [playback.cursor, playback.cursor] }) ? playback.cursor : view.start,
      view.recording.seconds,
      true,
    );
  },
  draw() {
    select(null);
    startDraft({
      span: [0.47, 0.53].map((share) => view.start + share * view.length),
      band: [0.25 * view.top, 0.5 * view.top],
    });
    say(KEYED);
  },
  mend() {
    if (!chosen) return say("Choose a box first: click it, or press J.");
    select(chosen, false);
    startDraft(chosen, chosen);
    say(KEYED);
  },
  keep: () => draft && keepDraft(),
  drop: () => select(draft && chosen, false),
  async allMarked() {
    const [old, { recording, stretch_s: mostS }, label] = [stretchHere(), view.recording, place.label];
    if (!classOf(label)) return say("Draw a box around a call first.");
    if (old) return async () => marked(await post("stretches", { recording, label, span: old.span, is_marked: false }));
    if (view.length > mostS) return say(`Zoom in first: a stretch can last up to ${mostS} s.`, true);
    const span = [view.start, canvas.end()];
    const open = boxes().filter(
      (box) => box.label === label && box.verdict === "unjudged" && isInView(box) && bandOf(box)[0] < view.top,
    );
    const rest = open.length
      ? ` The ${some(open.length, "match", "matches")} in it that you have not judged will be wrong.`
      : "";
    const question = `Is every ${label} marked from ${span.map((time) => canvas.clock(time, 1)).join(" to ")}?${rest}`;
    if (!(await ask(question, ["All is marked"])) || !(await canvas.drawn())) return;
    return async () => {
      chosen = null;
      await marked(await post("stretches", { recording, label, span, ids: open.map(({ id }) => id) }));
    };
  },
  undo: () => async () => {
    const label = place.label;
    const reply = update(await post("undo", { label }));
    const [first] = reply.undone;
    chosen = null;
    await marked({}, label);
    const isHere = !first || first.recording === view.recording.recording;
    if (first && isHere) select(judged.boxes.find((box) => isSame(box, first)) ?? first, false);
    say(
      reply.is_overruled
        ? "That sound has been judged again elsewhere, so it stays as it is."
        : `Undone${isHere ? "" : `, in ${origin(first)}`}.`,
    );
  },
};

const actions = {
  ...Object.fromEntries(Object.entries(inRecording).map(([name, action]) => [name, () => view.recording && action()])),
  openRecording: (number) => () => openRecording(number),
  previousRecording: () => () => stepRecording(-1),
  nextRecording: () => () => stepRecording(1),
  earlier: () => () => turnList(-1),
  later: () => () => turnList(1),
  onlyThis: () => () => {
    choose({ only: place.open });
    return drawList();
  },
};

Object.assign(canvas.listeners, {
  moved: drawBoxes,
  settled() {
    const [first, last] = matches.span ?? [0, 0];
    const at = view.start + view.length / 2;
    const isCovered =
      view.length > (last - first) / 2 ? first <= at && at <= last : first <= view.start && canvas.end() <= last + 1e-3;
    if (last && !isCovered) findMatches();
  },
  clicked([time, hz]) {
    const slack = view.length / 300;
    const isHit = (box) =>
      box.span[0] - slack <= time && time <= box.span[1] + slack && bandOf(box)[0] <= hz && hz <= bandOf(box)[1];
    const [box] = boxes()
      .filter(isHit)
      .sort((a, b) => a.span[1] - a.span[0] - (b.span[1] - b.span[0]));
    if (!box) stopPlaying();
    playback.cursor = box ? null : time;
    select(box ?? null);
  },
  dragged(from, [time, hz], handle) {
    const rising = (one, other) => [Math.min(one, other), Math.max(one, other)];
    if (!handle) draft = { label: "", verdict: "drawn", span: rising(from[0], time), band: rising(from[1], hz) };
    else {
      if (!draft) startDraft(chosen, chosen);
      const { span, band } = (draft.before ??= { ...draft });
      if (/start|end/.test(handle)) draft.span = rising(span[Number(handle.includes("start"))], time);
      if (/low|high/.test(handle)) draft.band = rising(band[Number(handle.includes("low"))], hz);
    }
    draft.isDragged = true;
    drawBoxes();
  },
  dropped(isWhole) {
    if (!draft) return;
    const isSliver = canvas.pixels(draft.span[1] - draft.span[0]) < 2 || draft.band[1] - draft.band[0] < view.top / 200;
    dispatchEvent(new CustomEvent("act", { detail: isWhole && !isSliver ? "keep" : "drop" }));
  },
});

const keys = {
  ...{ ArrowUp: "right", ArrowDown: "wrong", ArrowLeft: "left", ArrowRight: "onward", " ": "play" },
  ...{
    "Shift+ArrowUp": "taller",
    "Shift+ArrowDown": "flatter",
    "Shift+ArrowLeft": "shorter",
    "Shift+ArrowRight": "longer",
  },
  ...{ "+": "zoomIn", "=": "zoomIn", "-": "zoomOut", ",": "lower", ".": "higher", Home: "first", End: "last" },
  ...{
    "[": "previousRecording",
    "]": "nextRecording",
    Delete: "erase",
    Backspace: "erase",
    Enter: "keep",
    Escape: "drop",
  },
  ...{ d: "draw", e: "allMarked", j: "next", k: "previous", m: "mend", s: "#slow", w: "#faint" },
};

// Keys may be held down to move, but never to judge.
const mayRepeat = (name) =>
  ["left", "onward", "shorter", "longer"].includes(name) || (draft && /right|wrong|taller|flatter/.test(name));

export default { enter, renew, changed, actions, keys, mayRepeat, leave: stopPlaying };
