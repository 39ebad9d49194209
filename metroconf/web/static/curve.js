// For a kind that has a curve: what it is against, its shape, and the values to read from it.

import { withEntry } from "./choices.js";
import { field, fields, heading, hint, input, select } from "./controls.js";
import { $, make, renew } from "./elements.js";
import { changeRole } from "./reading.js";
import { change, state } from "./state.js";

const SHAPES = [[1, "Straight line"], [0, "Straight line through zero"], [2, "Parabola"], [3, "Cubic"]];
const quoted = (header) => (/^[A-Za-z_]\w*$/.test(header) ? header : `\`${header}\``);

/** A formula may name a column without its unit. */
const spellings = (header) => [header, header.replace(/\s*[([].*[)\]]$/, "")];

/** The column and the degree that make the right side of the model, if any do. */
function shapeOf(model, headers) {
  const right = model.replace(/^[^~]*/, "").replaceAll(" ", "");
  const makes = ([header, degree]) => spellings(header).some((name) => formula(name, degree).replaceAll(" ", "") === right);
  return headers.flatMap((header) => SHAPES.map(([degree]) => [header, degree])).find(makes) ?? [];
}

const leftOf = (model) => model.split("~")[0].trim();
const responseOf = (model, headers) => headers.find((header) => spellings(header).map(quoted).includes(leftOf(model)));

/** What the model makes of a column that has no role, in words; or nothing. */
export function partInCurve(model, header) {
  return shapeOf(model, [header]).length ? "x of the curve" : model.includes("~") && responseOf(model, [header]) ? "y of the curve" : "";
}

function formula(x, degree) {
  const terms = degree ? [1, 2, 3].slice(0, degree).map((power) => quoted(x) + (power > 1 ? `^${power}` : "")) : ["0", quoted(x)];
  return `~ ${terms.join(" + ")}`;
}

/** A formula that these lists cannot make is shown as such. */
function curveFields() {
  const { model, reading } = state.choices;
  const { sheets = [], headers: ofStudy = [] } = state.answer;
  const columns = sheets.flatMap((sheet) => sheet.columns);
  const headers = [...new Set(columns.length ? columns.map((column) => column.header) : ofStudy)];
  const left = leftOf(model);
  const [x, degree] = shapeOf(model, headers);
  const found = reading.columns?.value ?? columns.find((column) => column.role === "value")?.header;
  const y = left ? (responseOf(model, headers) ?? left) : found;
  const offered = (value, words) => [...(value === undefined ? [[undefined, words]] : []), ...headers.map((header) => [header, header])];
  const setModel = (...pair) => change((choices) => (choices.model = `${left} ${formula(...pair)}`.trim()));
  const setY = (header) => change((choices) => changeRole(choices, { header }, "", "value"));
  const unset = model ? `as in ${model}` : "choose a column…";
  return fields(
    "curve",
    field("Measured (y)", select("curve y", offered(y, "choose a column…"), y, setY)),
    field("Against (x)", select("curve x", offered(x, unset), x, (header) => setModel(header, degree ?? 1))),
    x !== undefined && field("Shape", select("curve shape", SHAPES, degree, (own) => setModel(x, own))),
  );
}

/** Each entry is a value and perhaps its standard uncertainty. An empty line follows the last. */
function valueList(key, words) {
  const entries = state.choices.further[key] ?? [];
  const line = ([value, u], index) => {
    const set = (entry) => {
      const kept = Object.assign([...entries], { [index]: entry }).filter(([own]) => own != null);
      change((choices) => (choices.further = withEntry(choices.further, key, kept.map((own) => own.filter((part) => part != null)))));
    };
    const label = `${words} ${index + 1}`;
    const ofU = { takes: ["number"], label: `Standard uncertainty of ${label.toLowerCase()}`, placeholder: "its u, if any", readOnly: value === undefined };
    return make(
      "div",
      { className: "controls", "data-key": String(index) },
      input(`${key} ${index}`, value, (own) => set([own, u]), { takes: key === "at" ? ["number", "string"] : ["number"], label, placeholder: index ? "another" : words.toLowerCase() }),
      input(`${key} ${index} u`, u, (own) => set([value, own]), ofU),
    );
  };
  return [...entries, []].map(line);
}

export function showCurve() {
  const { declared, model } = state.choices;
  const list = (key, title, words) => make("fieldset", { className: "field" }, make("legend", {}, title), valueList(key, words));
  renew(
    $("curve"),
    declared.curve && curveFields(),
    declared.curve &&
      model && [
        heading("Read from the curve"),
        fields("values", list("inverse", "Find x from a reading y", "Reading"), list("at", "Find y at a given x", "Given x")),
        hint("u is a standard uncertainty, in the unit of the number beside it."),
      ],
  );
}
