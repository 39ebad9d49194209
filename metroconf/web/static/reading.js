// The options of reading: the roles of columns, the ways out of a problem, and their words.

import { catalogue, wordsFor } from "./catalogue.js";
import { withEntry } from "./choices.js";
import { field, input, select } from "./controls.js";
import { ROLES } from "./grid.js";
import { change, state } from "./state.js";

const LISTS = ["labs", "replicates", "responses"];
// The grid, the list of labs and the short form set these.
const WITHOUT_FIELD = ["columns", "cell", "labs", "replicates", "exclude", "exclude_from", "unit"];
const OTHERS = { responses: "Columns of measurands", model: "Model" };
const TAKES = { names: ["array"], texts: ["array"], number: ["number"], count: ["number"] };

export const settingNamed = (keyword) => catalogue.reading.find((own) => own.keyword === keyword);
export const setReading = (choices, key, value) => (choices.reading = withEntry(choices.reading, key, value));
export const setRole = (choices, key, role, name) => setReading(choices, key, withEntry(choices.reading[key], role, name));
const measurandsOf = ({ reading }) => reading.columns?.measurand?.split(",").filter(Boolean) ?? [];

export function roleOf(choices, { header, role }) {
  const chosen = Object.entries(choices.reading.columns ?? {}).find(([, name]) => name === header)?.[0];
  return LISTS.find((key) => choices.reading[key]?.includes(header)) ?? (measurandsOf(choices).includes(header) ? "measurand" : (chosen ?? role));
}

/** Several columns can name the measurand, or hold values. Every other role moves to the column. */
export function changeRole(choices, { header }, from, to) {
  const besides = (headers) => (headers ?? []).filter((own) => own !== header);
  const wasChosen = choices.reading.columns?.[from] === header;
  if (LISTS.includes(from)) setReading(choices, from, besides(choices.reading[from]));
  else if (from === "measurand" && besides(measurandsOf(choices)).length) setRole(choices, "columns", from, besides(measurandsOf(choices)).join(","));
  else if (from && (wasChosen || !to)) setRole(choices, "columns", { uncertainty: "u", exclude: "include" }[from] ?? from, to ? null : "");
  if (to === "value") choices.model = choices.model.replace(/^[^~]*(?=~)/, "");
  if (LISTS.includes(to)) setReading(choices, to, [...besides(choices.reading[to]), header]);
  else if (to) setRole(choices, "columns", to, to === "measurand" ? [...besides(measurandsOf(choices)), header].join(",") : header);
}

/** A way out of a problem, as the server offers it. */
export function take(choices, way) {
  for (const [key, value] of Object.entries(way)) {
    if (key === "model") {
      if (value && !choices.declared.curve) choices.setKind(catalogue.kinds.find((kind) => kind.curve)?.name ?? "");
      choices.model = value ?? "";
    } else if (key === "methods") choices.setMethods(value);
    else if (value == null) setReading(choices, key, null);
    else if (key === "exclude") value.forEach((lab) => choices.setAt("ticks", "", lab, false));
    else if (key === "columns" || key === "cell") Object.entries(value).forEach(([role, name]) => setRole(choices, key, role, name));
    else if (key === "missing" || key === "not_missing") setReading(choices, key, [...new Set([...(choices.reading[key] ?? []), ...value])]);
    else setReading(choices, key, value);
  }
}

/** Each setting in words, with its keyword and, within the roles, its role. */
export function described(settings) {
  return Object.entries(settings).flatMap(([key, value]) => {
    if (key === "columns" || key === "cell") {
      return Object.entries(value ?? {}).map(([role, name]) => {
        const words = name ? `${ROLES[role] ?? role}: ${key === "cell" ? "cell" : "column"} ${name}` : `no column is ${ROLES[role] ?? role}`;
        return { key, role, words };
      });
    }
    if (key === "methods") return [{ key, words: `Method: ${wordsFor(value[0], state.choices.declared)}` }];
    const setting = settingNamed(key);
    const shown = value == null ? "as the file shows" : value === true ? "yes" : (setting?.choices[value] ?? value.text ?? [value].flat().map((own) => `“${own}”`).join(", "));
    return [{ key, words: `${setting?.words ?? OTHERS[key] ?? key}: ${shown}` }];
  });
}

export function readingFields({ reading }) {
  return catalogue.reading.filter((own) => !WITHOUT_FIELD.includes(own.keyword)).map(({ keyword, shape, words, choices }) => {
    const set = (value) => change((own) => setReading(own, keyword, value));
    const offered = shape === "switch" ? [[true, "yes"]] : Object.entries(choices);
    const takes = TAKES[shape] ?? ["string"];
    const control = offered.length
      ? select(keyword, [[undefined, "automatic"], ...offered], reading[keyword], set)
      : input(keyword, reading[keyword], set, { takes, placeholder: takes.includes("array") ? "with ; between them" : "" });
    return field(words, control);
  });
}
