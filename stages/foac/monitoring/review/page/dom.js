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

export const some = (count, noun, plural = `${noun}s`) => `${count.toLocaleString()} ${count === 1 ? noun : plural}`;

export const lengthOf = (seconds) =>
  seconds < 1 ? `${(1000 * seconds).toPrecision(3)} ms` : `${seconds.toFixed(1)} s`;

export const fileName = (path) => path.split(/[\\/]/).at(-1);

// Where a sound or a recording is from.
export const origin = ({ site, clock, file }) => [site, clock, fileName(file)].filter(Boolean).join(" · ");

export function button(text, action, value = "", className = "") {
  const made = element("button", className, text);
  Object.assign(made.dataset, { action, value });
  return made;
}

export function say(text, isError = false) {
  Object.assign(byId("message"), { textContent: text, className: isError ? "wrong" : "" });
}

// An open list would close if its options were made anew, so equal ones stay.
export function setOptions(select, options, value) {
  if (select.made !== JSON.stringify(options)) select.replaceChildren(...options.map((own) => new Option(...own)));
  select.made = JSON.stringify(options);
  if (select.value !== value) select.value = value;
}

// Focus stays on the button that stands for the same thing.
export function refill(parent, children) {
  const { action, value } = parent.contains(document.activeElement) ? document.activeElement.dataset : {};
  parent.replaceChildren(...children);
  const buttons = action ? [...parent.querySelectorAll("button")] : [];
  buttons.find(({ dataset }) => dataset.action === action && dataset.value === value)?.focus();
}

// Resolves to the answer that was chosen, or null. With `name`, to a class's name, typed or chosen.
export function ask(question, answers, { name = null, names = [] } = {}) {
  const [dialog, typed] = [byId("ask"), byId("typed")];
  return new Promise((resolve) => {
    const end = (answer) => {
      dialog.close();
      resolve(answer);
    };
    const choice = (text, onclick) => Object.assign(element("button", "", text), { onclick });
    const accept = (answer) => (name === null ? end(answer) : typed.value.trim() && end(typed.value.trim()));
    byId("asked").textContent = question;
    Object.assign(typed, { hidden: name === null, value: name ?? "" });
    byId("names").replaceChildren(...names.map((own) => choice(own, () => end(own))));
    byId("answers").replaceChildren(
      ...answers.map((own) => choice(own, () => accept(own))),
      choice("Cancel", () => end(null)),
    );
    typed.onkeydown = (event) => {
      if (event.key !== "Enter" || event.isComposing) return;
      event.preventDefault();
      event.stopPropagation();
      accept();
    };
    dialog.oncancel = () => resolve(null);
    document.activeElement?.blur(); // or it would get the keys again afterwards
    dialog.showModal();
    typed.select();
  });
}
