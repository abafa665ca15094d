// The panel with a class's counts, and its curve of precision against score.

import { byId, element, percent, some, ticks } from "./dom.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [34, 292, 18, 180];

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

export function drawPanel(state) {
  byId("curve").parentElement.hidden = !state?.label;
  if (!state?.label) return;
  const { counts, threshold } = state;
  const { right, wrong, unheard, precision } = state.passing;
  const words = ["right", "wrong", "unsure", "unjudged"];
  byId("whole").textContent = `${state.label} in the whole survey`;
  byId("counts").replaceChildren(
    ...words.flatMap((word) => [element("span", word, `${counts[word].toLocaleString()} ${word}`), " "]),
  );
  const each = `: ${right.toLocaleString()} right, ${wrong.toLocaleString()} wrong and ${unheard.toLocaleString()} not yet known`;
  const total = right + wrong + unheard;
  byId("estimate").textContent =
    `The threshold of ${threshold.toFixed(3)} lets ${some(total, "sound")} pass${total ? each : ""}.` +
    (precision === null ? "" : ` Their precision is ${unheard ? "about " : ""}${percent(precision)}.`);
  byId("curve").replaceChildren(...shapes(state));
}

function shapes({ curve, threshold, judged, fewest }) {
  const y = (share) => BOTTOM - share * (BOTTOM - TOP);
  const level = (share, kind) => shape("path", { class: kind, d: `M${LEFT},${y(share)}H${RIGHT}` });
  const drawn = [0, 0.25, 0.5, 0.75, 1].flatMap((share) => [
    level(share, "rule"),
    shape("text", { x: LEFT - 4, y: y(share) + 3, "text-anchor": "end" }, percent(share)),
  ]);
  const middle = { x: (LEFT + RIGHT) / 2, "text-anchor": "middle" };
  if (!curve) {
    const advice = `Judge ${fewest - judged.length} more detections to see it`;
    return [...drawn, shape("text", { ...middle, y: y(0.6) }, advice)];
  }
  // Far below both the verdicts and the threshold, the curve is only a guess.
  const scores = judged.map(([score]) => score);
  const high = Math.max(curve.thresholds.at(-1), threshold, ...scores) + 0.01;
  const lowest = Math.min(curve.thresholds[curve.first_heard], threshold);
  const low = lowest - 0.2 * (high - lowest);
  const x = (score) => LEFT + ((score - low) / (high - low)) * (RIGHT - LEFT);
  const first = curve.thresholds.findIndex((score) => score >= low);
  const points = (shares, from = first, to = undefined) =>
    shares.map((share, index) => `${x(curve.thresholds[index])},${y(share)}`).slice(from, to);
  const rug = (kind, isRight, top) => {
    const marks = judged.filter((one) => one[1] === isRight).map(([score]) => `M${x(score)},${top}v7`);
    return shape("path", { class: `rug ${kind}`, d: marks.join("") });
  };
  return [
    ...drawn,
    ...ticks(low, high, 6).map(([score, text]) => shape("text", { ...middle, x: x(score), y: 203 }, text)),
    shape("text", { ...middle, y: 217 }, "score, with a mark for each verdict"),
    shape("polygon", { class: "band", points: [...points(curve.high), ...points(curve.low).reverse()].join(" ") }),
    shape("polyline", { class: "line guess", points: points(curve.precision, first, curve.first_heard + 1).join(" ") }),
    shape("polyline", { class: "line", points: points(curve.precision, curve.first_heard).join(" ") }),
    level(Number(byId("precision").value), "target"),
    shape("path", { class: "threshold", d: `M${x(threshold)},${TOP}V${BOTTOM}` }),
    rug("right", 1, TOP - 11),
    rug("wrong", 0, BOTTOM + 4),
  ];
}
