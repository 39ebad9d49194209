// How the files are read: their cells, the problems in them, and the user's corrections.

import { button } from "./controls.js";
import { partInCurve } from "./curve.js";
import { $, fillSelect, make, renew } from "./elements.js";
import { Grid } from "./grid.js";
import { changeRole, described, readingFields, roleOf, setReading, setRole, settingNamed, take } from "./reading.js";
import { change, state } from "./state.js";

let selection = {};
let sheets = [];
/** What the grid was last made from. It is made anew only when that changes. */
let drawn = "";

const grid = new Grid($("grid"), {
  onRole: (...roles) => change((choices) => changeRole(choices, ...roles)),
  onSelect: (selected) => {
    selection = selected;
    const which = sheets.filter((own) => own.range).length > 1 ? "In every sheet and file, the" : "The";
    $("use-range").textContent = `${which} table ${selection.range ? `is ${selection.range}` : `starts at ${selection.cell}`}`;
    $("cell-role").hidden = $("use-cell").hidden = !selection.cell;
  },
});
$("grid").addEventListener("focusin", (event) => event.target.matches("td") && $("cells").classList.add("pointed"));
$("sheet").onchange = showSheet;
$("use-range").onclick = () =>
  change((choices) => {
    const { sheet, range } = sheets[$("sheet").value];
    if (sheet && !range) setReading(choices, "sheet", [sheet]);
    setReading(choices, "skip", null);
    setReading(choices, "range", selection.range ?? `${selection.cell}:`);
  });
$("use-cell").onclick = () =>
  $("cell-role").value ? change((choices) => setRole(choices, "cell", $("cell-role").value, selection.cell)) : $("cell-role").focus();

/** While a problem is open, the warnings rest on an assumed way out of it. */
const warnings = () => (state.answer.problems?.length ? [] : (state.answer.warnings ?? []));

/** The server offers one way with limits or unequal uncertainties, and the others are as good. */
function variants(way) {
  const key = ["censored", "asymmetric"].find((own) => way[own]);
  return key ? Object.keys(settingNamed(key).choices).map((choice) => ({ ...way, [key]: choice })) : [way];
}

/** A later problem was found by assuming the first way out of each before it. */
function problem({ message, ways = [], places, further }, kind) {
  const offered = (kind === "first" ? ways : []).flatMap(variants).map((way) => [described(way).map((own) => own.words).join("; "), way]);
  const buttons = [...new Map(offered)].map(([words, way]) => button(words, words, () => change((choices) => take(choices, way))));
  const goTo = () => {
    $("cells").open = true;
    $("sheet").value = places[0].sheet;
    showSheet();
    grid.goTo(places[0]);
  };
  if (places.length) buttons.push(button(message, "Show the cell", goTo));
  if (further) buttons.push(further);
  const text = make("p", {}, kind === "later" && "After that: ", message);
  return make("div", { className: `problem ${kind}` }, text, buttons.length > 0 && make("div", { className: "row" }, buttons));
}

/** Until the curve is chosen, no column may look like the value. That is no fault of the file. */
function problemsShown() {
  const [{ declared, model }, { problems }] = [state.choices, state.answer];
  if (!problems || !declared.curve || model) return problems ?? [];
  const [{ places = [], ways = [] } = {}] = problems;
  if (problems.length && (places.length || !ways.some((way) => way.model || way.columns?.value))) return problems;
  const further = button("to the curve", "Choose the columns", () => $("curve").querySelector("select").focus());
  return [{ message: "Say what was measured (y), and what it is against (x).", places, ways: ways.filter((way) => way.model), further }];
}

function showSheet() {
  const number = Number($("sheet").value);
  const sheet = sheets[number];
  const marksOf = (findings, kind) => findings.flatMap(({ message, places }) => places.map((place) => ({ ...place, kind, message })));
  const marks = [...marksOf(state.answer.problems, "bad"), ...marksOf(warnings(), "warning")].filter((mark) => mark.sheet === number);
  const roles = sheet.columns.map((column) => roleOf(state.choices, column));
  const partOf = (column) => partInCurve(state.choices.model, column.header);
  const drawing = JSON.stringify([sheet, marks, roles, sheet.columns.map(partOf)]);
  if (drawing !== drawn) grid.show(sheet, marks, (column) => roleOf(state.choices, column), partOf);
  drawn = drawing;
  const found = sheet.range
    ? `The table is ${sheet.range}, in blue, with each column's role above it. If that is wrong, select the right cells.`
    : "No table is marked here. Select it, with its header.";
  $("found").textContent = found + (sheet.is_whole ? "" : " Not all cells are shown.");
}

function showCells() {
  const before = sheets[$("sheet").value];
  sheets = state.answer.sheets ?? [];
  $("cells").hidden = !sheets.length;
  $("sheet").hidden = sheets.length < 2;
  const kept = sheets.findIndex((own) => own.file === before?.file && own.sheet === before?.sheet);
  const first = state.answer.problems?.[0]?.places[0]?.sheet ?? (kept >= 0 ? kept : Math.max(sheets.findIndex((own) => own.range), 0));
  fillSelect($("sheet"), sheets.map((own, index) => [index, [own.file, own.sheet].filter(Boolean).join(", ")]), first);
  if (sheets.length) showSheet();
}

export function showData() {
  const { choices, answer } = state;
  const { notes = [] } = answer;
  if (answer.sheets !== sheets) showCells();
  renew($("problems"), problemsShown().map((own, index) => problem(own, index ? "later" : "first")));
  renew($("warnings"), warnings().filter((own) => own.places.length || own.code === "range-cuts-table").map((own) => problem(own, "warning")));
  renew($("notes"), notes.map((line) => make("li", {}, line)));
  $("reading-box").hidden = !choices.dataNames.length;
  renew($("reading"), readingFields(choices));
  const corrections = described(choices.reading).filter(({ key }) => key !== "unit").map(({ key, role, words }) => {
    const undo = () => change(() => (role ? setRole(choices, key, role, null) : setReading(choices, key, null)));
    return make("li", { "data-key": words }, `${words} `, button(words, "Undo", undo, { "aria-label": `Undo ${words}` }));
  });
  renew($("corrections"), corrections);
}
