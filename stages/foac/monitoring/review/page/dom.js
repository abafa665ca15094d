// Makes elements. Names from the user's files only ever become text.

export const byId = (id) => document.getElementById(id);

export function element(tag, className = "", text = "", style = {}) {
  const made = Object.assign(document.createElement(tag), { className, textContent: text });
  Object.assign(made.style, style);
  return made;
}

// Round values between two others, and the decimals that they need.
export function ticks(low, high, most) {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((times) => times * power >= least);
  const decimals = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
  const values = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) values.push(count * step);
  return values.map((value) => [value, (value + 0).toFixed(decimals)]);
}

export const percent = (share) => `${Math.round(100 * share)}%`;
