// The view of classes by site. Each cell leads to its sounds.

import { get } from "./api.js";
import { button, byId, element, refill, some } from "./dom.js";
import { place, scope } from "./place.js";
import { survey, update } from "./survey.js";

const STATES = {
  confirmed: ["✓", "confirmed", "A sound is marked right"],
  waiting: ["?", "waiting", "It has detections that nobody has heard"],
  rejected: ["✗", "rejected", "All that was found there is marked wrong"],
  empty: ["–", "empty", "It was searched, and nothing passed the threshold"],
  unsurveyed: ["", "not surveyed", "Nothing was searched there"],
};
const UNSURVEYED = { known: "unsurveyed", confirmed: 0, unheard: 0, wrong: 0, seconds_scanned: 0 };

const duration = (s) =>
  s < 120 ? `${s.toFixed(0)} s` : s < 7200 ? `${(s / 60).toFixed(0)} min` : `${(s / 3600).toFixed(1)} h`;

function cellOf(cell, isBrief) {
  const [sign, name] = STATES[cell.known];
  const counts = { right: cell.confirmed, unheard: cell.unheard, wrong: cell.wrong };
  const details = Object.entries(counts).flatMap(([word, count]) =>
    count ? [`${count.toLocaleString()} ${word}`] : [],
  );
  if (cell.seconds_scanned) details.push(`${duration(cell.seconds_scanned)} searched`);
  const made = button(
    isBrief ? sign : `${sign} ${name}`,
    "cell",
    JSON.stringify([cell.site, cell.period, cell.label]),
    cell.known,
  );
  if (!isBrief) made.append(element("small", "", details.join(" · ") || "\u00a0"));
  made.title =
    made.ariaLabel = `${cell.label} at ${cell.site}${isBrief ? `, ${cell.period}` : ""}: ${[name, ...details].join(", ")}`;
  const holder = element("td");
  holder.append(made);
  return holder;
}

function heading(label) {
  const made = element("th");
  made.append(Object.assign(button(label, "confirm", label), { title: `Confirm only ${label}` }));
  return made;
}

function table(headings, sites, cellsAt) {
  const made = element("table");
  made
    .createTHead()
    .insertRow()
    .append(...headings);
  const body = made.createTBody();
  for (const site of sites) body.insertRow().append(element("th", "", site), ...cellsAt(site));
  return made;
}

let cells = new Map();
const cellAt = (site, period, label) =>
  cells.get(JSON.stringify([site, period, label])) ?? { ...UNSURVEYED, site, period, label };

async function renew() {
  const reply = update(await get("board", scope()));
  const labels = survey.classes.map(({ label }) => label);
  const periods = [...new Set(reply.cells.map(({ period }) => period))].sort();
  cells = new Map(reply.cells.map((cell) => [JSON.stringify([cell.site, cell.period, cell.label]), cell]));
  const bySite = () =>
    table([element("th"), ...labels.map(heading)], reply.rows, (site) =>
      labels.map((label) => cellOf(cellAt(site, "survey", label))),
    );
  const byPeriod = (label) =>
    table(
      [heading(label), ...periods.map((period) => element("th", "period", period === "unknown" ? "no date" : period))],
      reply.rows,
      (site) => periods.map((period) => cellOf(cellAt(site, period, label), true)),
    );
  const why = labels.length
    ? "No recording lies in this part of the survey."
    : "There is no class yet. Draw a box around a call, under Recordings.";
  const tables = place.by === "survey" ? [bySite()] : labels.map(byPeriod);
  refill(byId("cells"), labels.length && reply.rows.length ? tables : [element("p", "empty", why)]);
  byId("confirm").firstChild.textContent =
    `Confirm presence${reply.waiting ? ` (${some(reply.waiting, "cell waits", "cells wait")})` : ""}`;
  const left = some(survey.unsearched, "recording has", "recordings have");
  byId("partial").textContent =
    labels.length && survey.unsearched
      ? `${left} not been searched with the classifier as it is now, so these cells may change.`
      : "";
}

byId("legend").append(
  ...Object.entries(STATES).map(([known, [sign, name, title]]) =>
    Object.assign(element("span", known, `${sign} ${name}`), { title }),
  ),
);

const go = (changes) => dispatchEvent(new CustomEvent("go", { detail: changes }));

const actions = {
  confirm: (label) => void go({ view: "judge", ...(label ? { label, order: "presence" } : { order: "presences" }) }),
  cell(value) {
    const { site, period, label, known } = cellAt(...JSON.parse(value));
    const day = period === "unknown" ? "" : period;
    const where = { site, label, ...(period !== "survey" && { since: day, until: day, undated: !day }) };
    const shown = { confirmed: "right", rejected: "wrong" }[known] ?? "unjudged";
    go({
      ...where,
      ...(known === "unsurveyed" ? { view: "recordings", open: "" } : { view: "judge", order: "highest", shown }),
    });
  },
};

export default { enter: renew, renew, changed: renew, actions, keys: { c: "confirm", d: "#by" } };
