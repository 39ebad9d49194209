// The kind of study, and its evaluation: a short form, and the rest behind "More".

import { kinds, methodNamed, methodsFor, wordsFor } from "./catalogue.js";
import { withEntry } from "./choices.js";
import { field, fields, heading, input, select, tick } from "./controls.js";
import { $, make, renew } from "./elements.js";
import { goesByMeasurand, isCalledFor, optionField, optionGrid } from "./options.js";
import { change, state } from "./state.js";
import { guessUses } from "./uses.js";

const MOST_COLUMNS = 3;
const NUMBER = { takes: ["number"] };
const setFurther = (key) => (value) => change((choices) => (choices.further = withEntry(choices.further, key, value)));
const scaled = (value, factor) => (typeof value === "number" ? Number((value * factor).toPrecision(12)) : value);

function kindChoice({ name, title }) {
  const onchange = () =>
    change((choices) => {
      choices.setKind(name);
      guessUses(choices);
    });
  const radio = make("input", { type: "radio", name: "kind", "data-key": name, checked: name === state.choices.kind, onchange });
  return make("label", { "data-key": name }, radio, ` ${title}`);
}

const suitsTheData = (name) => !state.answer.isCorrelated || methodNamed(name)?.handlesCorrelation;

function methodChoice(key, words, names) {
  const { declared: kind, methods, headline, leading } = state.choices;
  const [first] = kind.default;
  const automatic = `Automatic${!leading && state.answer.leading ? `: ${wordsFor(state.answer.leading, kind)}` : ""}`;
  const offered = [...new Set([...names.filter(suitsTheData), leading])].filter((name) => name && name !== first);
  const set = (name) => change((choices) => choices.setMethods(name ? [name, ...methods.filter((own) => own !== leading)] : []));
  const choices = [["", first ? wordsFor(first, kind) : automatic], ...offered.map((name) => [name, wordsFor(name, kind)])];
  const value = (methods.length || headline) && leading !== first ? leading : "";
  return choices.length > 1 && !kind.buildsOn && field(words, select(key, choices, value, set), { isWide: true });
}

function optionControls(method, options, isDescribed) {
  const inGrid = options.filter((option) => goesByMeasurand(method, option));
  const starts = inGrid.map((_, index) => index).filter((index) => index % MOST_COLUMNS === 0);
  const single = options.filter((option) => !inGrid.includes(option));
  return [
    starts.map((start) => optionGrid(method, inGrid.slice(start, start + MOST_COLUMNS))),
    fields(`options ${method.name}`, single.map((option) => optionField(method, option, isDescribed))),
  ];
}

/** In the kind's order, then those that are required or called for. */
function shortOptions(method) {
  const { options, inputs } = state.choices.declared;
  if (!method || inputs.some((own) => own.method === method.name && !state.choices.named.includes(own.method))) return [];
  const declared = options.map((name) => method.options.find((option) => option.name === name)).filter(Boolean);
  return [...new Set([...declared, ...method.options.filter((option) => option.required || isCalledFor(method, option))])];
}

function coverageFactor() {
  const set = (value) => change((choices) => (choices.further = { ...choices.further, doe_k: value ?? null }));
  return field("Coverage factor k of U(D)", input("doe_k", state.choices.doeK, set, { ...NUMBER, placeholder: "from the confidence level" }));
}

function shortForm(leading) {
  const { declared: kind, reading } = state.choices;
  const setUnit = (unit) => change((choices) => (choices.reading = withEntry(choices.reading, "unit", unit)));
  const stated = reading.unit ? [] : (state.answer.units ?? []);
  const placeholder = stated.length ? `${stated.slice(0, 3).join(", ")}, as in the file` : "such as mg/kg";
  return [
    fields(
      "general",
      field("Unit of the values", input("unit", reading.unit, setUnit, { placeholder })),
      kind.doeK != null && coverageFactor(),
      methodChoice("method", "Method", kind.name ? kind.usual : methodsFor(kind).free),
    ),
    leading && optionControls(leading, shortOptions(leading), false),
  ];
}

function comparedWith(words, names) {
  const { declared: kind, named, leading } = state.choices;
  const box = (name) => {
    const set = (isIn) => change((choices) => choices.setMethods([leading, ...named.filter((own) => own !== name), ...(isIn ? [name] : [])]));
    return tick(`also ${name}`, wordsFor(name, kind), named.includes(name), set);
  };
  const others = names.filter((name) => name !== leading && (suitsTheData(name) || named.includes(name)));
  return leading && others.length > 0 && [heading(words), make("div", { className: "ticks" }, others.map(box))];
}

function furtherFields() {
  const { declared: kind, further, model } = state.choices;
  const setModel = (text) => change((choices) => (choices.model = text ?? ""));
  const setLevel = (value) => setFurther("level")(scaled(value, 0.01));
  const repeats = [[undefined, "as is usual for this kind"], [true, "yes"], [false, "no"]];
  return fields(
    "further",
    field("Confidence level, in %", input("level", scaled(further.level, 100), setLevel, { ...NUMBER, placeholder: "95" })),
    kind.doeK == null && (!kind.name || further.doe_k != null) && coverageFactor(),
    field("Repeat with each lab left out", select("leave_one_out", repeats, further.leave_one_out ?? undefined, setFurther("leave_one_out"))),
    field("Seed of random numbers", input("seed", further.seed, setFurther("seed"), { ...NUMBER, placeholder: "0" })),
    field("Model, as a formula", input("model", model, setModel, { placeholder: kind.curve ? "such as y ~ x + x^2" : "a common mean" })),
  );
}

export function showStudy() {
  const { declared: kind, named, options, methodsOfInputs, further, dataNames } = state.choices;
  renew($("kinds"), kinds().map(kindChoice));
  $("study").hidden = !dataNames.length;
  const leading = methodNamed(state.choices.leading || state.answer.leading);
  renew($("short"), shortForm(leading));

  const { own, free } = methodsFor(kind);
  const idle = kind.inputs.map((each) => each.method).filter((name) => !named.includes(name));
  const active = new Set([leading?.name, ...named, ...Object.keys(options).filter((name) => !idle.includes(name)), ...methodsOfInputs]);
  const rest = [...active].map(methodNamed).filter(Boolean).map((method) => {
    const short = method === leading ? shortOptions(method) : [];
    return [method, method.options.filter((option) => !short.includes(option))];
  });
  renew(
    $("more-fields"),
    fields("any", kind.name && methodChoice("any method", "Method, from the full list", [...own, ...free])),
    rest.map(([method, each]) => each.length > 0 && [heading(`Options: ${wordsFor(method.name, kind)}`), optionControls(method, each, true)]),
    comparedWith("Other methods, for comparison", [...new Set([...own, ...named.filter((name) => !free.includes(name))])]),
    comparedWith(kind.name ? "Methods that belong to no kind of study" : "Other methods, for comparison", free),
    heading("General"),
    furtherFields(),
  );
  const set = rest.flatMap(([method, each]) => each.filter((option) => options[method.name]?.[option.name] !== undefined));
  const general = [(further.level ?? 0.95) !== 0.95, further.seed, further.leave_one_out != null, !kind.curve && state.choices.model];
  const count = set.length + general.filter(Boolean).length + Math.max(state.choices.methods.length - 1, 0);
  $("more-set").textContent = count ? `(${count} set)` : "";
}
