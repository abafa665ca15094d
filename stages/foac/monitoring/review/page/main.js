// Joins the keys and the buttons to the views' actions, and keeps the page current.

import { Offline, get, post } from "./api.js";
import board from "./board.js";
import { byId, say } from "./dom.js";
import judge from "./judge.js";
import learnt from "./learnt.js";
import recordings from "./marking.js";
import { WHOLE_SURVEY, choose, place } from "./place.js";
import { showing } from "./shown.js";
import { stop } from "./spectrogram.js";
import {
  DOWNLOADS,
  bringIn,
  drawHeader,
  files,
  learn,
  listRecordings,
  search,
  survey,
  takeBack,
  update,
} from "./survey.js";

const REFRESH_MS = 1000;
const VIEWS = { recordings, judge, board, learnt };
const view = () => VIEWS[place.view];

// Whatever changes the view takes turns. Only the listener's own actions make the page busy.
let waiting = 0;
let actedAt = 0;
let last = Promise.resolve();
function inTurn(action, isBusy = true) {
  waiting += isBusy;
  if (isBusy) actedAt = performance.now();
  document.body.classList.toggle("busy", waiting > 0);
  last = last
    .then(action)
    .catch((error) => isBusy && complain(error))
    .finally(() => document.body.classList.toggle("busy", (waiting -= isBusy) > 0));
  return last;
}

const complain = (error) => error instanceof Offline || say(error.message, true);

// `how` may have a `sound` to open in its recording, or say that a list `isAfresh`.
async function go(changes, how) {
  view()?.leave?.();
  stop();
  showing(false);
  choose(changes);
  for (const name of Object.keys(VIEWS)) byId(name).hidden = name !== place.view;
  for (const tab of byId("views").children) tab.setAttribute("aria-pressed", tab.dataset.value === place.view);
  if (document.activeElement.closest("[hidden]")) document.activeElement.blur();
  await Promise.all([view().enter(how), view() === recordings || listRecordings()]);
}

function change(changes) {
  return async () => {
    const [name] = Object.keys(changes);
    const isScope = name in WHOLE_SURVEY;
    choose({ ...(isScope && { undated: "" }), ...(name === "site" && { only: "" }), ...changes });
    drawHeader();
    await Promise.all([view().changed(name), isScope && view() !== recordings && listRecordings()]);
  };
}

const ACTIONS = {
  view: (name) => () => go({ view: name }),
  widen: () => change(WHOLE_SURVEY),
  open(id) {
    const sound = view().current(id);
    return sound && (() => go({ view: "recordings", label: sound.label }, { sound }));
  },
  async learn() {
    if (!document.body.classList.contains("learning")) say(await learn(place.label));
  },
  takeBack: () => !byId("back").hidden && takeBack,
  search,
  files,
  ...DOWNLOADS,
};
const KEYS = {
  l: "#label",
  r: "learn",
  b: "takeBack",
  f: "search",
  y: "files",
  x: "csv",
  v: "raven",
  z: "undo",
  0: "widen",
};

// An action happens at once. If it gives a function, that then waits its turn.
async function act(name, value) {
  say("");
  try {
    let next = (view()?.actions[name] ?? ACTIONS[name])?.(value);
    if (next instanceof Promise) next = await next;
    if (typeof next === "function") inTurn(next);
  } catch (error) {
    complain(error);
  }
}

// A key gives a list its next choice, and turns a box on or off.
function cycle(control) {
  if (!control.checkVisibility()) return;
  if (control.type === "checkbox") control.checked = !control.checked;
  else control.selectedIndex = (control.selectedIndex + 1) % control.length;
  control.dispatchEvent(new Event("change", { bubbles: true }));
}

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (byId("ask").open || event.ctrlKey || event.metaKey || event.altKey || !view()) return;
  // Keys go where the focus is. Esc gives them back to the page.
  const isField = target.matches("select, input:not([type=checkbox])");
  if (isField || (target.matches("button, input") && [" ", "Enter"].includes(key)))
    return void (key === "Escape" && target.blur());
  if (key === "Escape") target.blur?.();
  const keys = { ...KEYS, ...view().keys };
  const [name, shown] = [
    (event.shiftKey && keys[`Shift+${key}`]) || keys[key] || keys[key.toLowerCase()],
    Object.keys(VIEWS)[key - 1],
  ];
  if (!name && !shown) return;
  event.preventDefault();
  if (event.repeat && !view().mayRepeat?.(name)) return;
  if (shown) act("view", shown);
  else if (name.startsWith("#")) cycle(byId(name.slice(1)));
  else act(name);
});

let isPointing = false;
document.addEventListener("pointerdown", () => (isPointing = true), true);
document.addEventListener("keydown", () => (isPointing = false), true);

document.addEventListener("click", (event) => {
  const target = event.target.closest("[data-action]");
  if (!target) return;
  if (event.detail) target.blur();
  // The second half of a double click would reach the next sound, or the next example.
  if (event.detail > 1 && target.matches(".verdict, [data-action=remove], #search, #back")) return;
  act(target.dataset.action, target.dataset.value);
});

document.addEventListener("change", ({ target }) => {
  if (isPointing && target.matches("select, [type=checkbox]")) target.blur();
  if (target.id === "table") {
    bringIn([...target.files]).catch(complain);
    target.value = "";
  } else if ("place" in target.dataset) {
    say("");
    inTurn(change({ [target.id]: target.type === "checkbox" ? target.checked : target.value }));
  }
});

addEventListener("act", ({ detail }) => act(detail));
addEventListener("go", ({ detail }) => inTurn(() => go(detail, { isAfresh: true })));
for (const name of ["taught", "online"]) addEventListener(name, () => inTurn(() => view()?.renew(), false));

// Other tabs, the search, a command and a spreadsheet may all have changed the survey.
let drawnAt = "";
async function keepCurrent() {
  const isPausing = performance.now() - actedAt > REFRESH_MS;
  if (waiting || document.hidden || !(isPausing || survey.search.is_running)) return;
  update(await post("changes", { label: place.label, revision: survey.revision }));
  if (drawnAt !== (drawnAt = JSON.stringify([survey.revision, survey.search.is_running]))) await view().renew();
}

async function start() {
  update(await get("detections", { label: place.label, count: 1 }));
  await go({ view: Object.hasOwn(VIEWS, place.view) ? place.view : survey.is_searched ? "judge" : "recordings" });
}

inTurn(start).then(async () => {
  for (;;) {
    const begun = performance.now();
    await inTurn(document.querySelector("main:not([hidden])") ? keepCurrent : start, false);
    // In a large survey, most of the time stays the listener's.
    await new Promise((resolve) => setTimeout(resolve, Math.max(REFRESH_MS, 3 * (performance.now() - begun))));
  }
});
