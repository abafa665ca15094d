// What the listener has chosen. It lives in the page's address, so a reload keeps it.

const USUAL = {
  ...{ view: "", label: "", site: "", since: "", until: "", undated: "", only: "", by: "survey" },
  ...{ order: "highest", shown: "unjudged", grid: "", weaker: "", precision: "0.9" },
  ...{ open: "", start: "", length: "", top: "", faint: "", listed: "0" },
};
export const WHOLE_SURVEY = { site: "", since: "", until: "", undated: "", only: "" };

export const place = { ...USUAL, ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))) };
for (const select of document.querySelectorAll("select[data-place]")) {
  const values = [...select.options].map(({ value }) => value);
  if (values.length && !values.includes(place[select.id])) place[select.id] = USUAL[select.id];
}

export function choose(changes) {
  for (const [name, value] of Object.entries(changes))
    place[name] = String(value === true ? 1 : value === false ? "" : value);
  const chosen = Object.entries(place).filter(([name, value]) => value !== USUAL[name]);
  history.replaceState(null, "", `#${new URLSearchParams(chosen)}`);
  for (const control of document.querySelectorAll("[data-place]")) {
    if (control.type === "checkbox") control.checked = Boolean(place[control.id]);
    else if (control.matches("input:focus"))
      continue; // a date may be half typed
    else if (control.value !== place[control.id]) control.value = place[control.id];
  }
}

export const isNarrowed = () => Object.keys(WHOLE_SURVEY).some((name) => place[name]);

// As the server takes it.
export const scope = () => ({
  site: place.site || null,
  recording: place.only || null,
  since: place.since || null,
  until: place.until || null,
  undated: Boolean(place.undated),
  by: place.by,
});
