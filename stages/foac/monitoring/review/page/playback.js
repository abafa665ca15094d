// Plays the open recording, or a box in it.

import { objectUrl, withQuery } from "./api.js";
import * as canvas from "./canvas.js";
import { byId, element } from "./dom.js";
import { play, stop } from "./spectrogram.js";

const { view } = canvas;
const PLAYED_S = 30; // the server gives so much at a time
const LEAD_S = 0.3; // as played, around a box

export const playback = { cursor: null }; // in seconds, where playing goes on
let playing = 0;
export const isPlaying = () => Boolean(playing);

export function stopPlaying() {
  stop();
  playing = 0;
  byId("listen").lastChild.textContent = "Play";
}

// It goes on a piece at a time, and the view follows.
export async function listen(from, until, follows) {
  const [own, slow, { recording }] = [(playing = performance.now()), Number(byId("slow").value), view.recording];
  const line = byId("sheet").appendChild(element("div", "playhead"));
  const piece = (start) =>
    start < until - 0.01 / slow &&
    objectUrl(withQuery(`recordings/${recording}/sound.wav`, { start_s: start, end_s: until, slow }));
  const drop = (url) => url && url.then(URL.revokeObjectURL, () => {});
  byId("listen").lastChild.textContent = "Stop";
  let next = piece(from);
  for (let start = from; next && playing === own; start += PLAYED_S / slow) {
    const url = next;
    (next = piece(start + PLAYED_S / slow)) && next.catch(() => {});
    const isWhole = await play(url, (seconds) => {
      const time = start + seconds / slow;
      if (follows) playback.cursor = time;
      if (follows && time > canvas.end() && time < canvas.end() + view.length) canvas.moveTo(time - 0.05 * view.length);
      line.style.transform = `translateX(${canvas.across(time)}%)`;
    });
    drop(url);
    if (!isWhole) break;
    if (follows && !next) playback.cursor = null;
  }
  drop(next);
  line.remove();
  if (playing === own) stopPlaying();
  if (view.recording) canvas.listeners.moved();
}

export function hearBox({ span }) {
  const lead = LEAD_S / Number(byId("slow").value);
  listen(Math.max(0, span[0] - lead), Math.min(view.recording.seconds, span[1] + lead), false);
}
