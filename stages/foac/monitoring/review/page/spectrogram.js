// A spectrogram with its axes and its box, and the player that runs a line across it.

import { media } from "./api.js";
import { element, say, ticks } from "./dom.js";

const player = new Audio();
let latest = 0; // each play has a number, so that a slow one can't follow a later one

// `times` has each label of time, with its place in percent.
export function axes(times, topHz) {
  const pitches = ticks(0, topHz / 1000, 6).filter(([kHz]) => 1000 * kHz < 0.88 * topHz);
  return [
    ...times.map(([left, text]) => element("span", "x", text, { left: `${left}%` })),
    ...pitches.map(([kHz, text]) => element("span", "y", text, { bottom: `${(1e5 * kHz) / topHz}%` })),
    element("span", "unit-y", "kHz"),
  ];
}

// `call` is a detection or an example, and `call.path` gives the path of its pictures and sounds.
// The plot's `drawn` resolves to whether its picture is there.
export function draw(figure, call, view, most = 6) {
  const [first, last] = call.shown[view];
  const across = (time) => Math.min(100, (100 * (time - first)) / (last - first));
  const [left, right] = call.span.map(across);
  const [bottom, top] = call.band.map((hz) => Math.min(100, (100 * hz) / call.top_hz));
  const plot = Object.assign(element("div", "plot"), { call, across });
  const image = Object.assign(element("img"), { alt: "", hidden: true });
  const box = element("div", "box", "", {
    left: `${left}%`,
    width: `${right - left}%`,
    bottom: `${bottom}%`,
    height: `${top - bottom}%`,
  });
  const shift = (call.at_s ?? call.span[0]) - call.span[0]; // an example counts as in its recording
  const times = ticks(first + shift, last + shift, most).map(([time, text]) => [across(time - shift), text]);
  const inside = times.filter(([place]) => place < 100 - 50 / most);
  plot.append(image, box, element("div", "track"), ...axes(inside, call.top_hz), element("span", "unit-x", "s"));
  figure.querySelector(".plot")?.remove();
  figure.append(plot);
  plot.drawn = media(call.path(`${view}.jpg`))
    .then((url) => Object.assign(image, { src: url, hidden: false }).decode())
    .then(
      () => true,
      (error) => void plot.replaceChildren(element("p", "error", error.message)),
    );
  return plot;
}

export function stop() {
  latest += 1;
  player.pause();
}

// `follow` is told the seconds played. Resolves to whether it played to its end.
export async function play(url, follow) {
  stop();
  const own = latest;
  try {
    const source = await url;
    if (own !== latest) return false;
    player.src = source;
    await player.play();
  } catch (error) {
    if (error.name === "NotAllowedError") say("Press Space to start the sound.");
    return false; // a missing recording is named in its picture
  }
  while (own === latest && !player.ended) {
    follow(player.currentTime);
    await new Promise(requestAnimationFrame);
  }
  return own === latest;
}

export async function hear(call, view) {
  if (!call) return;
  const plots = [...document.querySelectorAll(".plot")].filter((plot) => plot.call === call);
  const lines = plots.map(() => element("div", "playhead"));
  await play(media(call.path(`${view}.wav`)), (seconds) =>
    plots.forEach((plot, index) => {
      if (!lines[index].isConnected) plot.querySelector(".track")?.append(lines[index]);
      lines[index].style.transform = `translateX(${plot.across(call.played[view][0] + seconds / call.slow)}%)`;
    }),
  );
  lines.forEach((line) => line.remove());
}
