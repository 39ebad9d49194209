// Leaving labs out, of one measurand or of all, and the reasons.

import { button, heading, hint, input, select } from "./controls.js";
import { $, make, renew } from "./elements.js";
import { change, state } from "./state.js";

const MOST_LABS = 2000;
/** What the two lists show, before the button is pressed. */
const picked = { lab: "", measurand: "" };

const hasSeveral = () => state.answer.measurands?.length > 1;
const where = (measurand) => (measurand ? ` of ${measurand}` : hasSeveral() ? " of all" : "");

/** Each is a measurand, or "" for all, and a lab: as the server has found them, with the ticks since. */
export function leftOut() {
  const { choices, answer } = state;
  const labs = new Set((answer.labs ?? []).map((lab) => lab.name));
  const isKnown = (measurand, lab) => answer.problems?.length || (labs.has(lab) && (!measurand || answer.measurands.includes(measurand)));
  const ticked = choices.ticks.filter(([measurand, lab, isIn]) => !isIn && isKnown(measurand, lab));
  const found = (answer.leftOut ?? []).map(({ measurand, lab }) => [measurand, lab]).filter((own) => choices.at("ticks", ...own) === undefined);
  return [...found, ...ticked.map((own) => own.slice(0, 2))];
}

export function leaveOutButton(key, measurand, lab, then) {
  const onclick = () => {
    then();
    change((choices) => choices.setAt("ticks", measurand, lab, false));
  };
  return button(key, `Leave out${where(measurand)}`, onclick, { "aria-label": `Leave out${where(measurand)}: ${lab}` });
}

/** Its reason, and the way back. `side` tells the form's controls from those among the results. */
export function exclusionControls(side, measurand, lab) {
  const { choices, answer } = state;
  const key = `${side} ${JSON.stringify([measurand, lab])}`;
  const isTicked = choices.at("ticks", measurand, lab) === false;
  const takeBack = () => {
    answer.leftOut = answer.leftOut?.filter((own) => own.measurand !== measurand || own.lab !== lab);
    change(() => choices.setAt("ticks", measurand, lab, isTicked ? undefined : true));
  };
  const setReason = (text) => change(() => choices.setAt("reasons", measurand, lab, text));
  const label = `Reason for leaving ${lab} out${where(measurand)}`;
  return [
    input(`reason ${key}`, choices.at("reasons", measurand, lab), setReason, { label, placeholder: "The reason, for the report" }),
    isTicked || !answer.isByRow
      ? button(`back ${key}`, "Take back", takeBack, { "aria-label": `Take back: ${lab}${measurand && ` in ${measurand}`}` })
      : make("span", { className: "hint" }, "by the file"),
  ];
}

function adder(labs, measurands) {
  const pick = (name) => (value) => {
    picked[name] = value;
    showLabs();
  };
  if (!labs.includes(picked.lab)) picked.lab = "";
  if (!measurands.includes(picked.measurand)) picked.measurand = "";
  const pairs = (first, names) => [["", first], ...names.map((name) => [name, name])];
  const leave = () => {
    if (!picked.lab) return $("labs").querySelector("[data-key='pick lab']").focus();
    change((choices) => choices.setAt("ticks", picked.measurand, picked.lab, false));
  };
  const setTyped = (text) => pick("lab")(text);
  return make(
    "div",
    { className: "controls", "data-key": "adder" },
    labs.length > MOST_LABS
      ? input("pick lab", picked.lab, setTyped, { label: "Lab to leave out", placeholder: "The lab's name" })
      : select("pick lab", pairs("Choose a lab…", labs), picked.lab, pick("lab"), "Lab to leave out"),
    hasSeveral() && select("pick measurand", pairs("of all measurands", measurands), picked.measurand, pick("measurand"), "Measurand to leave it out of"),
    button("leave out", "Leave out", leave),
  );
}

export function showLabs() {
  const { labs = [], measurands = [], isByRow } = state.answer;
  const out = leftOut();
  const line = (measurand, lab, words) => {
    const name = make("span", {}, make("strong", {}, lab), words);
    return make("div", { className: "controls exclusion", "data-key": JSON.stringify([measurand, lab]) }, name, exclusionControls("form", measurand, lab));
  };
  const inPart = labs.filter((lab) => isByRow && lab.in && lab.out && !out.some(([, name]) => name === lab.name));
  renew(
    $("labs"),
    (labs.length > 0 || out.length > 0) && [
      heading("Labs left out"),
      out.map(([measurand, lab]) => line(measurand, lab, where(measurand) && `, out${where(measurand)}`)),
      inPart.map((lab) => line("", lab.name, `, ${lab.out} of ${lab.in + lab.out} rows`)),
      adder(labs.map((lab) => lab.name), measurands),
      hint("A lab that is left out has no part in the statistics. The report names it, with the reason."),
    ],
  );
}
