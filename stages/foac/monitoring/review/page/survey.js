// What every view shows and offers: the classes, the scope, learning, the search and the files.

import { download, get, post, upload, withQuery } from "./api.js";
import { ask, byId, fileName, origin, say, setOptions, some } from "./dom.js";
import { choose, isNarrowed, place, scope } from "./place.js";

const STATUS = "classes sites revision search file lesson recordings unsearched unusable is_searched".split(" ");

export const survey = { classes: [], sites: [], revision: [], search: { refused: {} } };
export const classOf = (label) => survey.classes.find((own) => own.label === label);
let learning = 0;
let recordings = []; // that the scope offers

// Takes in the server's word on the survey, which comes with most replies.
export function update(state) {
  const wasSearching = survey.search.is_running;
  for (const name of STATUS) if (name in state) survey[name] = state[name];
  if (!classOf(place.label)) choose({ label: state.label ?? survey.classes[0]?.label ?? "" });
  if (wasSearching && !survey.search.is_running) sayHowItEnded();
  drawHeader();
  return state;
}

export function drawHeader() {
  const { classes, sites, search, unsearched } = survey;
  const names = classes.map(({ label }) => [label, label]);
  setOptions(byId("label"), names.length ? names : [["No class yet", ""]], place.label);
  const offered = [...new Set([...sites, place.site])].filter(Boolean);
  setOptions(byId("site"), [["All sites", ""], ...offered.map((site) => [site, site])], place.site);
  const own = recordings.map((one) => [origin(one), String(one.recording)]);
  setOptions(byId("only"), [["All recordings", ""], ...own], place.only);
  byId("widen").hidden = !isNarrowed();
  byId("widen").firstChild.textContent = place.undated ? "Also with a date" : "Show all";

  const { unlearnt = 0, is_enrolled: isEnrolled = true } = classOf(place.label) ?? {};
  const lesson = isEnrolled || !unlearnt ? `Learn${unlearnt ? ` (${unlearnt.toLocaleString()})` : ""}` : "Add class";
  byId("learn").firstChild.textContent = learning ? "Learning…" : lesson;
  byId("learn").classList.toggle("due", unlearnt > 0);
  document.body.classList.toggle("learning", learning > 0);
  byId("back").hidden = !survey.lesson || learning > 0;
  Object.assign(byId("outcome"), { textContent: survey.lesson ?? "", title: survey.lesson ?? "" });

  const isBegun = survey.is_searched && unsearched > 0 && unsearched < survey.recordings;
  byId("search").firstChild.textContent = search.is_running ? "Stop" : isBegun ? "Resume" : "Search";
  byId("search").classList.toggle("due", !search.is_running && unsearched > 0 && classes.length > 0);
  document.body.classList.toggle("searching", Boolean(search.is_running));
  Object.assign(byId("progress"), { hidden: !search.is_running, max: search.total || 1, value: search.done ?? 0 });
  const doing = search.name ? `Searching ${Math.floor(search.done) + 1} of ${search.total}` : "Waiting to search";
  const done = survey.unusable ? `Searched, but for ${survey.unusable.toLocaleString()} unusable` : "All searched";
  const left = unsearched ? `${unsearched.toLocaleString()} of ${survey.recordings.toLocaleString()} to search` : done;
  Object.assign(byId("searched"), { textContent: search.is_running ? doing : left, title: search.name ?? "" });
  document.title = survey.file ? `${survey.file} · foac` : "foac";
}

function sayHowItEnded() {
  const { error, refused } = survey.search;
  const [first, ...others] = Object.entries(refused);
  const more = others.length ? ` (and ${others.length.toLocaleString()} more)` : "";
  if (error) say(`The search has failed: ${error}`, true);
  else if (first) say(`Not searched: ${fileName(first[0])}: ${first[1]}${more}`, true);
}

// Lists the recordings at the scope's site and dates, from the `offset`.
export async function listRecordings(offset = 0) {
  const listing = await get("recordings", { ...scope(), recording: null, offset });
  recordings = [...listing.listed];
  if (place.only && !recordings.some((own) => String(own.recording) === place.only))
    recordings.push(...(await get("recordings", { recording: place.only })).listed);
  drawHeader();
  return listing;
}

// Judging goes on meanwhile. `without` is an example to remove.
export async function learn(label, without = null) {
  if (!label) throw new Error("There is nothing to learn yet. Draw a box around a call first.");
  learning += 1;
  drawHeader();
  try {
    return update(await post("learn", { label, without })).outcome;
  } finally {
    learning -= 1;
    drawHeader();
    dispatchEvent(new Event("taught"));
  }
}

// The classifier has a class from its first mark on, and loses it with its last.
export async function settle(label) {
  const own = classOf(label);
  if (own?.unlearnt && (own.is_enrolled ? own.is_marked && !own.right : own.right)) await learn(label);
}

export async function takeBack() {
  update(await post("take-back", {}));
  say("The classifier is as it was before. Your marks and verdicts stay.");
  dispatchEvent(new Event("taught"));
}

export async function search() {
  const runs = !survey.search.is_running;
  const due = survey.classes.filter((own) => own.unlearnt && (own.is_enrolled || (own.right && !own.is_sought)));
  if (runs && due.length && !learning) {
    const again = survey.is_searched ? " After learning, every recording is searched again." : "";
    const question = `Not all that you have marked is learnt yet: ${due.map(({ label }) => label).join(", ")}.${again}`;
    const answer = await ask(question, ["Learn and search", "Search without"]);
    if (!answer) return;
    for (const { label } of answer === "Learn and search" ? due : []) say(await learn(label));
  }
  update(await post("search", { runs }));
}

export const DOWNLOADS = {
  async report() {
    say("Making the report…");
    await download(withQuery("summary.html", { by: place.by }), "report.html");
    say("The report plays each site's best call, so listen for speech before you send it.");
  },
  async tables() {
    say("Making the tables…");
    await download(withQuery("summary.zip", { by: place.by }), "tables.zip");
    say("");
  },
  csv: () => download("confirmed.csv", "confirmed.csv"),
  async raven() {
    const missing = await download("confirmed.zip", "confirmed.raven.zip");
    say(
      missing
        ? `${missing} of the recordings can't be found, so they have no table. A note in the ZIP names them.`
        : "",
    );
  },
};

export async function files() {
  const offers = {
    Report: DOWNLOADS.report,
    "Counts and occupancy tables": DOWNLOADS.tables,
    "Confirmed sounds as CSV": DOWNLOADS.csv,
    "Confirmed sounds as Raven tables": DOWNLOADS.raven,
    "Bring in tables of labels…": () => byId("table").click(),
  };
  await offers[await ask("Downloads are of the whole survey.", Object.keys(offers))]?.();
}

// Nothing is taken until the listener has seen what the tables hold.
export async function bringIn(tables) {
  const query = { recording: (place.view === "recordings" && place.open) || null };
  const [counts, names] = [new Map(), new Set()];
  let leftOut = 0;
  for (const table of tables) {
    const held = await upload("tables", table, query);
    for (const [label, count] of Object.entries(held.labels)) counts.set(label, (counts.get(label) ?? 0) + count);
    for (const name of held.files) names.add(name);
    leftOut += held.left_out;
  }
  const each = [...counts].map(([label, count]) => `${label} ${count.toLocaleString()}`).join(", ");
  const where = names.size === 1 ? [...names][0] : some(names.size, "recording");
  const rest = leftOut ? ` Left out, as unknown, wrong or only a detector's: ${some(leftOut, "row")}.` : "";
  const question = `Labels in ${where}: ${each}. They will count as confirmed.${rest}`;
  if (!counts.size || !(await ask(question, ["Bring them in"]))) return;
  for (const table of tables) update(await upload("tables", table, { ...query, is_wanted: true }));
  for (const label of counts.keys()) await settle(label);
  say(`Brought in: ${each}.`);
  dispatchEvent(new Event("taught"));
}
