// Opening an archive: one of its analyses comes back into the form, with its files.

import { field, hint, select } from "./controls.js";
import { $, make, renew } from "./elements.js";
import { mayPutAside, replaceChoices, state } from "./state.js";
import { useByContent } from "./uses.js";
import { start } from "./work.js";

/** `beside` are the files that stay with it, such as its key. */
export async function openArchive(archive, beside, stored) {
  const given = [{ ...archive, use: "archive" }, ...beside.map((file) => ({ ...file, use: useByContent(file) ?? file.use }))];
  state.say("Opening the archive…");
  const answer = await start("restoration", "Opening the archive", { files: given, stored }).answer;
  if (!answer.files) return state.say("", answer.error);
  const { files, choices, ...opened } = answer;
  // A logo or text that came with it is a change, and takes the place of the stored one.
  const anew = given.some((file) => file.use === "logo" || file.use === "about");
  const all = [...given, ...files.filter((file) => !given.some((own) => own.use === file.use))];
  replaceChoices({ ...choices, opened, anew, isSaved: !anew, files: all.map((file) => ({ ...file, isChosen: true })) });
}

function whatHappens() {
  const { anew, opened, blind } = state.choices;
  if (!anew) return "These are its stored results and choices. Any change makes a new analysis, which is added to the archive that you download.";
  if (blind === opened.isAllBlind) return "You have changed it. The new analysis is added to the archive that you download.";
  return `You have changed it. The download is a new archive, since the opened one ${opened.isAllBlind ? "is blind, and must gain no names" : "holds the labs' names"}.`;
}

function onNames({ isBlind, hasNames }) {
  if (!isBlind) return null;
  const words = hasNames
    ? "The labs have their names from your key: be sure that it is this study's. A blind archive holds no pilot and no logo, and has [lab] where your text named one."
    : "This archive is blind. Drop its key here to get the labs' names back.";
  return make("p", { className: "problem warning" }, words);
}

export function showArchive() {
  const { choices } = state;
  if (!choices.opened?.number) return renew($("archive"));
  const { analyses, number } = choices.opened;
  const keys = choices.files.filter((file) => file.use === "key" || file.use === "record");
  const open = (own) => (mayPutAside("Open another analysis in its place?") ? openArchive(choices.file("archive"), keys, own) : state.redraw());
  const offered = analyses.map((words, index) => [index + 1, `${index + 1}: ${words}`]);
  renew($("archive"), field("Analysis from the archive", select("stored", offered, number, open)), hint(whatHappens()), onNames(choices.opened));
}
