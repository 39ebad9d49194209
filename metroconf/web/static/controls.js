// The controls of the form. Each has a key, by which it is found again, and tells its handler of a new value.

import { make, optionsOf } from "./elements.js";
import { parsed, shown } from "./numbers.js";

const named = (key, label) => ({ "data-key": key, id: `field-${encodeURIComponent(key)}`, "aria-label": label });

/** With x_pt as a subscript. */
export const typeset = (words) => words.split(/_(\w+)/).map((part, index) => (index % 2 ? make("sub", {}, part) : part));

export function button(key, words, onclick, more = {}) {
  return make("button", { type: "button", "data-key": key, onclick, ...more }, words);
}

/** From pairs of any value and its words. A value that they lack is offered too, so that nothing is set unseen. */
export function select(key, choices, value, set, label) {
  const all = choices.some(([own]) => own === value) ? choices : [...choices, [value, shown(value)]];
  const onchange = ({ target }) => set(all[target.selectedIndex][0]);
  const position = String(all.findIndex(([own]) => own === value));
  return make("select", { ...named(key, label), value: position, onchange }, optionsOf(all.map(([, words], index) => [String(index), words])));
}

/** `takes` is as for `parsed`. */
export function input(key, value, set, { takes = ["string"], label, ...more } = {}) {
  const onchange = ({ target }) => set(parsed(target.value, takes));
  const fault = value?.isUnreadable ? { "aria-invalid": "true", title: value.why } : {};
  // Without autocomplete, the browser does not write what is typed to the disk.
  return make("input", { ...named(key, label), value: shown(value), onchange, autocomplete: "off", ...fault, ...more });
}

export function area(key, value, set) {
  const onchange = ({ target }) => set(target.value.trim() || undefined);
  return make("textarea", { ...named(key), value: value ?? "", onchange, rows: value ? 5 : 2, autocomplete: "off" });
}

export function tick(key, words, checked, set, more = {}) {
  const box = make("input", { type: "checkbox", "data-key": key, checked, onchange: ({ target }) => set(target.checked), ...more });
  return make("label", { className: "tick", "data-key": `of ${key}` }, box, make("span", {}, words));
}

/** The first of the controls gets the label. */
export function field(words, controls, { hint, isWide } = {}) {
  const [first] = (controls = [controls].flat());
  return make(
    "div",
    { className: isWide ? "field wide" : "field", "data-key": `of ${first.dataset.key}` },
    make("label", { htmlFor: first.id }, typeset(words)),
    make("div", { className: "controls" }, controls),
    hint && make("span", { className: "hint" }, hint),
  );
}

export const fields = (key, ...children) => make("div", { className: "fields", "data-key": key }, children);
export const hint = (...words) => make("p", { className: "hint" }, words);
export const heading = (words) => make("h3", { "data-key": words }, words);
