// The view of what a class has learnt.

import { get, withQuery } from "./api.js";
import { button, byId, element, lengthOf, origin, refill, say, some } from "./dom.js";
import { place, scope } from "./place.js";
import { draw, hear } from "./spectrogram.js";
import { classOf, learn, survey, update } from "./survey.js";

const AT_FIRST = 24;
let examples = [];
let most = AT_FIRST;
let drawn = "";

function tile(call) {
  const figure = element("figure");
  const kHz = call.band.map((hz) => Number((hz / 1000).toPrecision(3))).join(" to ");
  const caption = element(
    "figcaption",
    "",
    `${call.is_verdict ? "Accepted" : "Example"}: ${lengthOf(call.span[1] - call.span[0])}, ${kHz} kHz`,
  );
  figure.append(caption, Object.assign(element("figcaption", "", origin(call)), { title: call.file }));
  draw(figure, call, "close", 4);
  const row = figure.appendChild(element("div", "row"));
  row.append(button("Play", "play", call.id), ...("recording" in call ? [button("Open", "open", call.id)] : []));
  row.append(button("Remove", "remove", call.id, "wrong"));
  return figure;
}

async function renew() {
  const label = place.label;
  const reply = update(await get("class", { ...scope(), label }));
  if (label !== place.label) return renew(); // that class is gone
  const { unlearnt = 0 } = classOf(label) ?? {};
  const held = reply.detector && [
    some(reply.count, "call"),
    reply.wrong && `${some(reply.wrong, "sound")} to reject`,
    reply.stretches && `${some(reply.stretches, "stretch", "stretches")} where all is marked`,
  ];
  const lacking = label
    ? `is not in ${survey.file}.`
    : "There is no class yet. Draw a box around a call, under Recordings.";
  byId("name").textContent = label;
  byId("detector").textContent = held
    ? `${reply.detector}. It has learnt ${held.filter(Boolean).join(", ")}.`
    : lacking;
  const due = unlearnt ? `${some(unlearnt, "change")} of yours ${unlearnt === 1 ? "is" : "are"} not learnt yet.` : "";
  const hidden =
    reply.count > reply.examples.length
      ? `${some(reply.count - reply.examples.length, "call lies", "calls lie")} outside this part of the survey.`
      : "";
  byId("lesson").textContent = [due, hidden].filter(Boolean).join(" ");
  if (drawn === (drawn = JSON.stringify([reply.examples, most])) && !byId("gallery").querySelector(".error")) return;
  examples = reply.examples.map((call) => ({
    ...call,
    label,
    path: (name) => withQuery(`examples/${call.id}/${name}`, { label, top: call.top_hz }),
  }));
  const more = examples.length > most ? [button(`Show ${examples.length - most} more`, "more")] : [];
  refill(byId("gallery"), [...examples.slice(0, most).map(tile), ...more]);
}

const current = (id) => examples.find((call) => call.id === id);

const actions = {
  play: (id) => void hear(current(id), "close"),
  remove: (id) => async () => say(await learn(place.label, id)),
  more: () => () => {
    most = Infinity;
    return renew();
  },
};

function enter() {
  most = AT_FIRST;
  return renew();
}

export default { enter, renew, changed: enter, actions, keys: {}, current };
