// A spectrogram with its axes and its box, and the player that runs a line across it.

import { media } from "./api.js";
import { element, ticks } from "./dom.js";

const player = new Audio();
let latest = 0; // each play has a number, so that a slow one can't follow a later one

// `call` is a detection or an example, and `call.path` gives the path of its pictures and sounds.
export function draw(figure, call, view, topHz) {
  const [first, last] = call.shown[view];
  const across = (time) => Math.min(100, (100 * (time - first)) / (last - first));
  const up = (hz) => Math.min(100, (100 * hz) / topHz);
  const [left, right] = call.span.map(across);
  const [bottom, top] = call.band.map(up);
  const plot = Object.assign(element("div", "plot"), { call, across });
  const image = Object.assign(element("img"), { alt: "", hidden: true });
  const box = element("div", "box", "", {
    left: `${left}%`,
    width: `${right - left}%`,
    bottom: `${bottom}%`,
    height: `${top - bottom}%`,
  });
  const most = view === "context" ? 12 : figure.parentElement.id === "tiles" ? 3 : 6;
  const times = ticks(first, last, most).filter(([time]) => across(time) < 100 - 50 / most);
  const pitches = ticks(0, topHz / 1000, 6).filter(([kHz]) => up(1000 * kHz) < 84);
  plot.append(
    image,
    box,
    element("div", "track"),
    ...times.map(([time, text]) => element("span", "x", text, { left: `${across(time)}%` })),
    ...pitches.map(([kHz, text]) => element("span", "y", text, { bottom: `${up(1000 * kHz)}%` })),
    element("span", "unit-x", "s"),
    element("span", "unit-y", "kHz"),
  );
  figure.querySelector(".plot")?.remove();
  figure.append(plot);
  media(call.path(`${view}.jpg`)).then(
    (url) => Object.assign(image, { src: url, hidden: false }),
    (error) => plot.replaceChildren(element("p", "error", error.message)),
  );
}

export function stop() {
  latest += 1;
  player.pause();
  document.querySelectorAll(".playhead").forEach((line) => line.remove());
}

// Resolves to false if the browser wants a key or a click before it plays anything.
export async function play(call, view, slow) {
  stop();
  const own = latest;
  try {
    const url = await media(call.path(`${view}.wav`));
    if (own !== latest) return true;
    player.src = url;
    await player.play();
  } catch (error) {
    return error.name !== "NotAllowedError"; // a missing recording is named in its picture
  }
  const plots = [...document.querySelectorAll(".plot")].filter((plot) => plot.call === call && plot.querySelector(".track"));
  const lines = plots.map((plot) => plot.querySelector(".track").appendChild(element("div", "playhead")));
  (function follow() {
    if (own !== latest || player.ended) return lines.forEach((line) => line.remove());
    const time = call.played[view][0] + player.currentTime / slow;
    plots.forEach((plot, index) => {
      lines[index].style.transform = `translateX(${plot.across(time)}%)`;
    });
    requestAnimationFrame(follow);
  })();
  return true;
}
