// A verdict counts only for a sound that has been on screen long enough to be seen.

import { say } from "./dom.js";

const LEAST_MS = 250; // no one sees and answers sooner
let turn = 0;
let isSeen = false;

// Something else is on screen, once `drawn` resolves to true.
export async function showing(drawn) {
  const own = ++turn;
  isSeen = false;
  document.body.classList.add("unseen");
  const isDrawn = await drawn;
  if (isDrawn) await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve, LEAST_MS)));
  if (own !== turn) return;
  isSeen = isDrawn;
  document.body.classList.remove("unseen");
}

export function mayJudge() {
  const may = isSeen && !document.body.classList.contains("busy");
  if (!may) say("That gave no verdict, since no sound had been shown for it yet.", true);
  return may;
}
