// A recording's spectrogram, which pans and zooms. The last picture stretches until the next one comes.

import { objectUrl, withQuery } from "./api.js";
import { byId, element, ticks } from "./dom.js";
import { choose } from "./place.js";
import { axes } from "./spectrogram.js";

const MARGIN = 0.2; // of the view on each side, so that a short pan has its picture already
const LEAST_SAMPLES = 400;
const SETTLED_MS = 150;
const DRAGGED_PX = 4;
const CLOCK_STEPS = [10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400];

export const view = { recording: null, start: 0, length: 1, top: 1 };
// The marking view fills these. Points and boxes are in seconds and Hz.
export const listeners = { moved() {}, settled() {}, clicked() {}, dragged() {}, dropped() {} };
const [sheet, strip] = [byId("sheet"), byId("strip")];
let picture = null;
let sharp = null; // an earlier one, which stays over a picture of glimpses
let fetching = null;
let timer = 0;

const clamp = (value, least, most) => Math.max(least, Math.min(value, most));
export const across = (time) => (100 * (time - view.start)) / view.length;
export const pixels = (seconds) => (seconds / view.length) * sheet.clientWidth;
export const end = () => view.start + view.length;

// The style that puts a box in its place.
export function placed([start, stop], [low, high] = [0, view.top]) {
  const [left, right] = [start, stop].map(across);
  const [bottom, top] = [low, high].map((hz) => (100 * hz) / view.top);
  return { left: `${left}%`, width: `${right - left}%`, bottom: `${bottom}%`, height: `${top - bottom}%` };
}

export function open(recording) {
  view.recording = recording;
  setPicture(null);
}

function setPicture(image) {
  const kept = image?.isRough ? (sharp ?? (picture?.asked && !picture.isRough ? picture : null)) : null;
  for (const old of [picture, sharp].filter((own) => own && own !== kept)) {
    if (old.src) URL.revokeObjectURL(old.src);
    old.remove();
  }
  [picture, sharp] = [image, kept];
  if (image) sheet.prepend(image);
}

export function moveTo(start, length = view.length, top = view.top) {
  if (!view.recording) return;
  const { seconds, most_hz: mostHz } = view.recording;
  view.length = clamp(length, Math.min(LEAST_SAMPLES / (2 * mostHz), seconds), seconds);
  view.start = clamp(start, 0, seconds - view.length);
  view.top = clamp(top, mostHz / 128, mostHz);
  layOut();
  fetching ??= fetchPictures().finally(() => (fetching = null));
  clearTimeout(timer);
  timer = setTimeout(settle, SETTLED_MS);
}

export function zoom(factor, at = view.start + view.length / 2) {
  const length = clamp(view.length * factor, LEAST_SAMPLES / (2 * view.recording.most_hz), view.recording.seconds);
  moveTo(at - ((at - view.start) * length) / view.length, length);
}

// Resolves to whether the view's own picture is on screen.
export async function drawn() {
  while (fetching) await fetching;
  return picture?.tagName === "IMG";
}

function settle() {
  if (!view.recording) return;
  choose({ start: view.start.toFixed(5), length: view.length.toPrecision(6), top: Math.round(view.top) });
  listeners.settled();
  drawn().then(refine);
}

export function clock(seconds, decimals = 0) {
  const [hours, minutes, rest] = [
    Math.floor(seconds / 3600),
    Math.floor(seconds / 60) % 60,
    (seconds % 60).toFixed(decimals),
  ];
  const two = (number) => String(number).replace(/^\d(?!\d)/, "0$&");
  return hours ? `${hours}:${two(minutes)}:${two(rest)}` : `${minutes}:${two(rest)}`;
}

function times() {
  const step = view.length > 45 && CLOCK_STEPS.find((own) => own >= view.length / 9);
  if (!step)
    return ticks(view.start, end(), 9).map(([time, text]) => [time, clock(Number(text), text.split(".")[1]?.length)]);
  const first = Math.ceil(view.start / step);
  return Array.from({ length: Math.floor(end() / step) - first + 1 }, (_, n) => [
    (first + n) * step,
    clock((first + n) * step),
  ]);
}

function layOut() {
  for (const { asked, style } of [picture, sharp].filter((own) => own?.asked))
    Object.assign(style, placed([asked.start_s, asked.end_s], [0, asked.top_hz]));
  if (sharp) sharp.hidden = sharp.asked.end_s - sharp.asked.start_s > 6 * view.length;
  const labels = times().map(([time, text]) => [across(time), text]);
  byId("axes").replaceChildren(
    ...axes(
      labels.filter(([left]) => left < 97),
      view.top,
    ),
  );
  const share = (seconds) => `${(100 * seconds) / view.recording.seconds}%`;
  Object.assign(byId("window").style, { left: share(view.start), width: share(view.length) });
  listeners.moved();
}

function wanted() {
  const { recording, seconds, quick_s: quickS, whole_s: wholeS } = view.recording;
  // No margin may turn a view that can be read whole into one of glimpses.
  const mostS = [quickS, wholeS].find((own) => own >= view.length) ?? view.length;
  const margin = Math.min(MARGIN * view.length, 0.49 * (mostS - view.length));
  const [first, last] = [Math.max(0, view.start - margin), Math.min(seconds, end() + margin)];
  const columns = clamp(Math.round(pixels(last - first)), 16, 4000);
  return { recording, start_s: first, end_s: last, top_hz: view.top, columns };
}

const isWanted = (asked) => view.recording && JSON.stringify(asked) === JSON.stringify(wanted());

async function fetchPicture(asked, isFine) {
  const { recording, ...query } = asked;
  const src = await objectUrl(withQuery(`recordings/${recording}/picture.jpg`, { ...query, is_fine: isFine }));
  const isRough = !isFine && asked.end_s - asked.start_s > view.recording?.quick_s;
  const image = Object.assign(element("img"), { src, alt: "", asked, isRough, draggable: false });
  await image.decode();
  if (recording !== view.recording?.recording || (isFine && !isWanted(asked))) return URL.revokeObjectURL(src);
  setPicture(image);
  layOut();
}

// One request at a time, and always for the latest view, so that none pile up.
async function fetchPictures() {
  try {
    while (view.recording && !isWanted(picture?.asked)) await fetchPicture(wanted(), false);
  } catch (error) {
    setPicture(element("p", "error", error.message));
  }
}

let isRefining = false;
async function refine() {
  const asked = picture?.asked;
  if (isRefining || !picture?.isRough) return;
  isRefining = true;
  await fetchPicture(asked, true).catch(() => {}); // the quick one stays
  isRefining = false;
  if (picture?.asked !== asked) refine();
}

function pointAt({ clientX, clientY }) {
  const { left, bottom, width, height } = sheet.getBoundingClientRect();
  return [
    view.start + view.length * clamp((clientX - left) / width, 0, 1),
    view.top * clamp((bottom - clientY) / height, 0, 1),
  ];
}

// Calls `move` while the pointer is down, once it has moved. Then `stop` is told whether it had.
function track(target, down, move, stop = () => {}) {
  let hasMoved = false;
  target.setPointerCapture(down.pointerId);
  target.onpointermove = (event) => {
    hasMoved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > DRAGGED_PX;
    if (hasMoved) move(event);
  };
  target.onpointerup = target.onpointercancel = (event) => {
    target.onpointermove = target.onpointerup = target.onpointercancel = null;
    stop(hasMoved, event.type === "pointerup");
  };
}

sheet.onpointerdown = (down) => {
  if (!view.recording) return;
  const [from, { start }, { handle }] = [pointAt(down), view, down.target.dataset];
  document.activeElement?.blur();
  down.preventDefault();
  if (down.button || down.shiftKey)
    return track(sheet, down, ({ clientX }) =>
      moveTo(start - ((clientX - down.clientX) / sheet.clientWidth) * view.length),
    );
  const drag = (event) => listeners.dragged(from, pointAt(event), handle);
  track(sheet, down, drag, (hasMoved, isWhole) => (hasMoved ? listeners.dropped(isWhole) : listeners.clicked(from)));
};
sheet.oncontextmenu = (event) => event.preventDefault();

sheet.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    if (!view.recording) return;
    const [x, y] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 33 : 1));
    if (event.shiftKey || Math.abs(x) > Math.abs(y)) moveTo(view.start + ((x || y) / sheet.clientWidth) * view.length);
    else zoom(2 ** clamp(y / (event.ctrlKey ? 50 : 250), -1, 1), pointAt(event)[0]);
  },
  { passive: false },
);

strip.onpointerdown = (down) => {
  if (!view.recording) return;
  const { left, width } = strip.getBoundingClientRect();
  const centre = ({ clientX }) => moveTo(((clientX - left) / width) * view.recording.seconds - view.length / 2);
  down.preventDefault();
  centre(down);
  track(strip, down, centre);
};

new ResizeObserver(() => sheet.clientWidth && moveTo(view.start)).observe(sheet);
