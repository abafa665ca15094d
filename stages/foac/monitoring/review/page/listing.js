// The list of recordings by site and time.

import { get } from "./api.js";
import { button, byId, element, fileName, refill } from "./dom.js";
import { choose, place } from "./place.js";
import { listRecordings } from "./survey.js";

let listing = { listed: [], total: 0, most: 1 };
const isOpen = ({ recording }) => String(recording) === place.open;
export const firstListed = () => listing.listed[0]?.recording ?? "";
export const openListed = () => listing.listed.find(isOpen);

export async function drawList() {
  listing = await listRecordings(Number(place.listed));
  if (!listing.listed.length && listing.total) {
    choose({ listed: 0 });
    return drawList();
  }
  if (place.only) listing = await get("recordings", { recording: place.only });
  const rows = listing.listed.flatMap((own, index) => {
    const row = button("", "openRecording", own.recording, String(own.recording) === place.open ? "current" : "");
    const fault = ["ok", "not scanned", "top only"].includes(own.status) ? "" : own.status.split(":")[0];
    row.append(
      element("span", "", own.clock ?? fileName(own.file)),
      element("small", fault ? "wrong" : "right", fault || own.marks || ""),
    );
    Object.assign(row, { title: own.file, tabIndex: -1 });
    return own.site === listing.listed[index - 1]?.site ? [row] : [element("h2", "", own.site), row];
  });
  refill(byId("list"), rows);
  byId("pages").hidden = listing.total <= listing.most;
  byId("listed").textContent =
    `${Number(place.listed) + 1}–${Number(place.listed) + listing.listed.length} of ${listing.total.toLocaleString()}`;
}

export async function turnList(step) {
  const offset = Number(place.listed) + step * listing.most;
  if (offset < 0 || offset >= listing.total) return false;
  choose({ listed: offset });
  await drawList();
  return true;
}

export function showOpen() {
  for (const row of byId("list").querySelectorAll("button"))
    row.className = row.dataset.value === place.open ? "current" : "";
  byId("list").querySelector(".current")?.scrollIntoView({ block: "nearest" });
}

// The one before or after the open one, if there is any.
export async function neighbour(step) {
  const index = listing.listed.findIndex(isOpen);
  const next = listing.listed[index < 0 ? 0 : index + step];
  return next ?? ((await turnList(step)) && listing.listed.at(step < 0 ? -1 : 0));
}
