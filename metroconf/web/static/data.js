// The left side: files, problems, cells, labs and the options of reading.

import { $, fillSelect, make, refill } from "./elements.js";
import { READING, described, fields } from "./forms.js";
import { Grid } from "./grid.js";

const USES = { data: "results", correlation: "correlations", covariance: "covariances", about: "title and abstract" };
const MOST_LABS = 2000;

/** The server offers one way with limits or unequal uncertainties, and the others are as good. */
function variants(way) {
  const key = ["censored", "asymmetric"].find((own) => way[own]);
  return key ? Object.keys(READING[key].choices).map((choice) => ({ ...way, [key]: choice })) : [way];
}

export class DataSide {
  #answer = {};
  #selection = {};

  /** `page` has the choices, and is told when they have changed. */
  constructor(page) {
    this.page = page;
    this.grid = new Grid($("grid"), {
      onRole: (...change) => this.#change((choices) => choices.changeRole(...change)),
      onSelect: (selection) => {
        this.#selection = selection;
        const which = this.#answer.sheets.filter((own) => own.range).length > 1 ? "In every sheet and file, the" : "The";
        $("use-range").textContent = `${which} table ${selection.range ? `is ${selection.range}` : `starts at ${selection.cell}`}`;
        $("cell-role").hidden = $("use-cell").hidden = !selection.cell;
      },
    });
    $("sheet").onchange = () => this.#showSheet();
    $("stored").onchange = () => this.#change((choices) => {
      const anew = $("stored").value === "anew";
      Object.assign(choices, { anew, stored: anew ? this.#answer.shownAnalysis : $("stored").value });
    });
    $("use-range").onclick = () =>
      this.#change((choices) => {
        const { sheet, range } = this.#answer.sheets[$("sheet").value];
        if (sheet && !range) choices.set("sheet", [sheet]);
        choices.set("skip", null);
        choices.set("range", this.#selection.range ?? `${this.#selection.cell}:`);
      });
    $("use-cell").onclick = () =>
      $("cell-role").value ? this.#change((choices) => choices.setRole("cell", $("cell-role").value, this.#selection.cell)) : $("cell-role").focus();
  }

  #change(action) {
    action(this.page.choices);
    this.page.changed();
  }

  #button(words, key, action, label = words) {
    return make("button", { type: "button", "data-key": key, "aria-label": label, onclick: () => this.#change(action) }, words);
  }

  showChoices() {
    const { files, reading } = this.page.choices;
    $("data").classList.toggle("filled", files.length > 0);
    $("reading-box").hidden = !files.length;
    refill($("files"), files.map((file) => this.#file(file)));
    refill($("reading"), fields(READING, reading, (key, value) => this.#change((choices) => choices.set(key, value))));
    const corrections = described(reading).map(({ key, role, words }) => {
      const undo = (choices) => (role ? choices.setRole(key, role, null) : choices.set(key, null));
      return make("li", {}, `${words} `, this.#button("Undo", words, undo, `Undo ${words}`));
    });
    refill($("corrections"), corrections);
  }

  #file(file) {
    const use = make("select", { "aria-label": `What ${file.name} holds`, "data-key": `use ${file.name}` });
    use.onchange = () => this.#change(() => (file.use = use.value));
    const remove = (choices) => choices.setFiles(choices.files.filter((own) => own !== file));
    return make(
      "li",
      {},
      make("span", {}, file.name),
      fillSelect(use, Object.entries(USES), file.use),
      this.#button("Remove", `remove ${file.name}`, remove, `Remove ${file.name}`),
    );
  }

  showAnswer(answer) {
    const before = this.#answer.sheets?.[$("sheet").value];
    this.#answer = answer;
    const { sheets = [], problems = [], notes = [], stored = [] } = answer;
    $("stored-line").hidden = !stored.length;
    const analyses = stored.map((command, index) => [index + 1, `analysis ${index + 1}: ${command}`]);
    fillSelect($("stored"), [...analyses, ["anew", `a new analysis of the data of analysis ${answer.shownAnalysis}`]], answer.isStored ? answer.shownAnalysis : "anew");
    refill($("problems"), problems.map((own, index) => this.#problem(own, index ? "later" : "first")));
    const placed = this.#warnings().filter((own) => own.places.length || own.code === "range-cuts-table");
    refill($("warnings"), placed.map((own) => this.#problem(own, "warning")));
    $("notes").replaceChildren(...notes.map((line) => make("li", {}, line)));
    $("cells").hidden = !sheets.length;
    $("sheet").hidden = sheets.length < 2;
    const kept = sheets.findIndex((own) => own.file === before?.file && own.sheet === before?.sheet);
    const first = problems[0]?.places[0]?.sheet ?? (kept >= 0 ? kept : Math.max(sheets.findIndex((own) => own.range), 0));
    fillSelect($("sheet"), sheets.map((own, index) => [index, [own.file, own.sheet].filter(Boolean).join(", ")]), first);
    if (sheets.length) this.#showSheet();
    this.#showLabs(answer.labs ?? []);
  }

  /** While a problem is open, the warnings rest on an assumed way out of it. */
  #warnings() {
    return this.#answer.problems?.length ? [] : (this.#answer.warnings ?? []);
  }

  /** A later problem was found by assuming the first way out of each before it. */
  #problem({ message, ways = [], places }, kind) {
    const offered = (kind === "first" ? ways : []).flatMap(variants).map((way) => [described(way).map((own) => own.words).join("; "), way]);
    const buttons = [...new Map(offered)].map(([words, way]) => this.#button(words, words, (choices) => choices.take(way)));
    const goTo = () => {
      $("sheet").value = places[0].sheet;
      this.#showSheet();
      this.grid.goTo(places[0]);
    };
    if (places.length) buttons.push(make("button", { type: "button", "data-key": message, onclick: goTo }, "Show the cell"));
    const text = make("p", {}, kind === "later" && "After that: ", message);
    return make("div", { className: `problem ${kind}` }, text, buttons.length > 0 && make("div", { className: "row" }, ...buttons));
  }

  #showSheet() {
    const number = Number($("sheet").value);
    const sheet = this.#answer.sheets[number];
    const marksOf = (findings, kind) => findings.flatMap(({ message, places }) => places.map((place) => ({ ...place, kind, message })));
    const marks = [...marksOf(this.#answer.problems, "bad"), ...marksOf(this.#warnings(), "warning")];
    this.grid.show(sheet, marks.filter((mark) => mark.sheet === number), this.page.choices.roleOf);
    const found = sheet.range ? `The table is ${sheet.range}, in blue. Above each column is its role.` : "No table is marked here. Select it, with its header.";
    $("found").textContent = found + (sheet.is_whole ? "" : " Not all cells are shown.");
  }

  #showLabs(labs) {
    $("labs-box").hidden = !labs.length || labs.length > MOST_LABS;
    const out = this.page.choices.reading.exclude ?? [];
    const isByRow = labs.some((lab) => lab.in && lab.out);
    const boxes = labs.slice(0, MOST_LABS).map((lab) => {
      const disabled = isByRow && !lab.in && !out.includes(lab.name) && !this.page.choices.ticks.has(lab.name);
      const box = make("input", { type: "checkbox", checked: lab.in > 0, disabled, "data-key": lab.name });
      box.onchange = () => this.#change((choices) => choices.tick(lab, box.checked));
      const remark = disabled ? " (excluded in the file)" : lab.in && lab.out ? ` (${lab.in} of ${lab.in + lab.out} rows)` : "";
      return make("label", {}, box, ` ${lab.name}`, remark && make("span", { className: "hint" }, remark));
    });
    refill($("labs"), boxes);
  }
}
