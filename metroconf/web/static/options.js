// Controls for whatever options a method declares.

import { withEntry } from "./choices.js";
import { field, hint, input, select, tick, typeset } from "./controls.js";
import { make } from "./elements.js";
import { parsed, shown } from "./numbers.js";
import { change, state } from "./state.js";

/** In a mapping by measurand, the entry for all others. */
const OTHERS = "*";
const isMapping = (value) => value != null && typeof value === "object" && !Array.isArray(value) && !value.isUnreadable;
const wordsOf = (option, value) => option.choices.find(([own]) => own === value)?.[1] ?? shown(value);
const valueOf = (method, option) => state.choices.options[method.name]?.[option.name];

/** An option that serves one choice of another is offered only with that choice. */
export function isCalledFor(method, option) {
  if (!option.only_with) return false;
  const value = state.choices.options[method.name]?.[option.only_with[0]] ?? undefined;
  const values = isMapping(value) ? Object.values(value) : [value];
  return option.only_with.length > 1 ? values.includes(option.only_with[1]) : value !== undefined;
}

function listed(method, option) {
  const { labs = [], headers = [] } = state.answer;
  const kind = state.choices.declared;
  if (option.names === "method") return kind.methods.filter(([name]) => !kind.default.includes(name));
  // The columns of a further input are not known here.
  const columns = state.choices.methodsOfInputs.includes(method.name) ? [] : headers;
  const names = { lab: labs.map((lab) => lab.name), column: columns }[option.names] ?? [];
  return names.filter((name) => !option.choices.some(([own]) => own === name)).map((name) => [name, name]);
}

/** A list, a box, or both. `inherited` is what holds if nothing is set here. */
function controls(method, option, { key, value, set, label, inherited = option.default, isBelow }) {
  const names = listed(method, option);
  const choices = [...option.choices, ...names];
  const isChoice = (own) => option.choices.some(([choice]) => choice === own);
  const kind = option.takes.includes("percentage") ? "number or %" : option.takes.includes("numbers") ? "such as 1,5; 2" : option.takes.includes("number") ? "number" : "";
  const placeholder = inherited == null || isChoice(inherited) ? (!choices.length && option.words?.[""]) || kind : shown(inherited);
  const box = (own, words) => input(`${key} typed`, own, set, { takes: option.takes, label: words, placeholder });
  if (!choices.length || (option.names === "column" && !names.length)) return [box(value, label)];
  const unset = isBelow ? "as for all" : inherited != null ? wordsOf(option, inherited) : option.required ? "choose…" : (option.words?.[""] ?? "none");
  const offered = [[undefined, unset], ...choices.filter(([own]) => isBelow || own !== inherited || own === value)];
  if (!option.takes.length || names.length) return [select(key, offered, value, set, label)];
  const isTyped = value !== undefined && !isChoice(value);
  return [
    select(key, isTyped ? [...offered, [value, "as typed"]] : offered, value, set, label),
    box(isTyped ? value : undefined, `${label ?? option.label}, typed`),
  ];
}

/** The descriptions have the names of the code, and so are given only among the further options. */
export function optionField(method, option, isDescribed) {
  const [key, value] = [`${method.name}.${option.name}`, valueOf(method, option)];
  const set = (own) => change((choices) => choices.setOption(method.name, option.name, own));
  if (option.takes.join() === "boolean" && typeof option.default === "boolean") {
    return tick(key, typeset(option.label), value ?? option.default, (own) => set(own === option.default ? undefined : own));
  }
  const own = option.takes.join() === "boolean" ? { ...option, takes: [], choices: [[true, "yes"], [false, "no"]] } : option;
  const made = controls(method, own, { key, value, set });
  return field(option.label, made, { hint: isDescribed && option.description, isWide: made.length > 1 });
}

export function goesByMeasurand(method, option) {
  return option.by_measurand && (state.answer.measurands?.length > 1 || isMapping(valueOf(method, option)));
}

function entriesOf(method, option) {
  const value = valueOf(method, option);
  if (!isMapping(value)) return new Map(value === undefined ? [] : [[OTHERS, value]]);
  return new Map(Object.entries(value).filter(([name, own]) => name !== OTHERS || own !== (option.default ?? null)));
}

function setEntry(choices, method, option, measurand, value) {
  const entries = withEntry(Object.fromEntries(entriesOf(method, option)), measurand, value);
  const isForAll = Object.keys(entries).every((name) => name === OTHERS);
  const fallback = option.required ? {} : { [OTHERS]: option.default ?? null };
  choices.setOption(method.name, option.name, isForAll ? entries[OTHERS] : { ...fallback, ...entries });
}

/** A row for each measurand, below one for all. Cells from a spreadsheet can be pasted into it. */
export function optionGrid(method, options) {
  const entries = options.map((option) => entriesOf(method, option));
  const known = state.answer.measurands ?? [];
  const rows = [...new Set([OTHERS, ...known, ...entries.flatMap((own) => [...own.keys()])])];
  const paste = (top, left) => (event) => {
    const lines = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "").split(/\r?\n/).map((line) => line.split("\t"));
    if (lines.flat().length < 2) return;
    event.preventDefault();
    if (top + lines.length > rows.length || lines.some((line) => left + line.length > options.length)) {
      return state.say("", "The pasted cells do not fit into the table from that box on. Nothing was changed.");
    }
    const fill = (choices, text, row, option) => setEntry(choices, method, option, row, parsed(text, option.takes));
    change((choices) => lines.forEach((line, i) => line.forEach((text, j) => fill(choices, text, rows[top + i], options[left + j]))));
  };
  const cell = (row, top, option, left) => {
    const set = (value) => change((choices) => setEntry(choices, method, option, row, value));
    const label = `${option.label} for ${row === OTHERS ? "all measurands" : row}`;
    const below = top ? { isBelow: true, inherited: entries[left].get(OTHERS) } : {};
    const made = controls(method, option, { key: `${method.name}.${option.name} ${row}`, value: entries[left].get(row) ?? undefined, set, label, ...below });
    return make("td", { onpaste: paste(top, left) }, make("div", { className: "controls" }, made));
  };
  const name = (row) => (row === OTHERS ? "All" : known.includes(row) ? row : `${row} (not in the data)`);
  const lines = rows.map((row, top) =>
    make("tr", { "data-key": row }, make("th", { scope: "row" }, name(row)), options.map((option, left) => cell(row, top, option, left))),
  );
  const head = make("tr", {}, ["Measurand", ...options.map((option) => option.label)].map((words) => make("th", { scope: "col" }, typeset(words))));
  const table = make("table", {}, make("thead", {}, head), make("tbody", {}, lines));
  return make(
    "div",
    { "data-key": `grid ${method.name} ${options[0].name}` },
    make("div", { className: "by-measurand" }, table),
    options.some((option) => option.choices.length) && hint("Choose a rule, or type a number. The row “All” holds wherever a measurand has none of its own. You can paste cells from a spreadsheet."),
  );
}
