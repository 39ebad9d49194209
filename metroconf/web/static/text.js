// What the report says beyond its numbers, and whether it shows labs under codes.

import { withEntry } from "./choices.js";
import { area, field, fields, hint, input, tick } from "./controls.js";
import { keyButton } from "./downloads.js";
import { $, make, optionsOf, renew } from "./elements.js";
import { change, state } from "./state.js";

const OF_ALL_KINDS = [["code", "Code"], ["pilot", "Pilot"]];
const setText = (entry) => (text) => change((choices) => (choices.text = withEntry(choices.text, entry, text)));

/** The entries of a file of text go into the form, which then stands for that file. */
export function absorb({ exclusions = {}, ...entries }) {
  const { choices } = state;
  choices.text = { ...choices.text, ...Object.fromEntries(Object.entries(entries).map(([entry, text]) => [entry, String(text).trim()])) };
  for (const [name, own] of Object.entries(exclusions)) {
    const reasons = typeof own === "object" ? Object.entries(own).map((pair) => [name, ...pair]) : [["", name, own]];
    for (const [measurand, lab, reason] of reasons) choices.setAt("reasons", measurand, lab, choices.at("reasons", measurand, lab) ?? reason);
  }
  choices.files = choices.files.filter((file) => file.use !== "about");
}

function codes() {
  const { blind, opened } = state.choices;
  if (!blind && (!state.answer.labs?.length || opened?.isBlind)) return null;
  const words = !state.choices.file("key")?.isNew
    ? "The key says which lab has which code. Drop it here with a later draft or round, and the codes stay the same."
    : "There are new codes. Download the key, and keep it to yourself: nothing else says which lab has which code. For the codes of an earlier draft or round, drop its key here.";
  return make(
    "div",
    { "data-key": "codes" },
    make("div", { className: "row" }, tick("blind", "Show the labs under codes (blind)", blind, (own) => change((choices) => (choices.blind = own))), keyButton("form")),
    blind && hint(words, " The report leaves out the pilot's name and the logo. Your next draft starts from the private archive, which has everything."),
  );
}

export function showText() {
  const { declared: kind, text, dataNames } = state.choices;
  $("document").hidden = !dataNames.length;
  const line = ([entry, words], more) => field(words, input(`text ${entry}`, text[entry], setText(entry), more), { isWide: entry === "title" });
  const section = ([entry, words]) => field(words, area(`text ${entry}`, text[entry], setText(entry)), { isWide: true });
  // These are printed by any kind, but offered only where the kind declares them, or where they have been set.
  const undeclared = (pairs, declared) => pairs.filter(([entry]) => (text[entry] || !kind.name) && !declared.some(([own]) => own === entry));
  const details = [...kind.details.filter(([entry]) => entry !== "date"), ...undeclared(OF_ALL_KINDS, kind.details)];
  const sections = [...undeclared([["abstract", "Abstract"]], kind.sections), ...kind.sections];
  renew(
    $("text"),
    fields(
      "details",
      line(["title", "Title"], { placeholder: kind.name ? kind.title : "" }),
      line(["status", "Status"], { list: "statuses", placeholder: kind.statuses.length ? `such as ${kind.statuses[0]}` : "" }),
      line(kind.details.find(([entry]) => entry === "date") ?? ["date", "Date"]),
      details.map((own) => line(own)),
    ),
    make("datalist", { id: "statuses" }, optionsOf(kind.statuses.map((status) => [status, status]))),
    codes(),
    fields("sections", sections.map(section)),
    hint(sections.length > 0 && "An empty section is left out; in Word its heading stays, to fill in. ", "For a logo, drop a PNG or JPEG file."),
  );
}
