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
  // A key, a logo or text that came with it is a change, and takes the place of the stored one.
  const kept = given.filter((file) => file.use !== "key" || !opened.isBlind);
  const [anew, blind] = [kept.length > 1, kept.some((file) => file.use === "key")];
  const all = [...kept, ...files.filter((file) => !kept.some((own) => own.use === file.use))];
  replaceChoices({ ...choices, opened, anew, blind, isSaved: !anew, files: all.map((file) => ({ ...file, isChosen: true })) });
}

export const ONLY_CODES =
  "This analysis has codes only, and a key does not bring the names back. The names, the pilot and the logo are in the pilot's own archive: open that for a later draft.";

function whatHappens() {
  const { anew, opened, blind } = state.choices;
  const fate = opened.isAllBlind ? "goes into a new archive" : `is added to the ${blind ? "private " : ""}archive that you download`;
  return anew ? `You have changed it. The new analysis ${fate}.` : `These are its stored results and choices. Any change makes a new analysis, which ${fate}.`;
}

export function showArchive() {
  const { choices } = state;
  if (!choices.opened?.number) return renew($("archive"));
  const { analyses, number } = choices.opened;
  const open = (own) => (mayPutAside("Open another analysis in its place?") ? openArchive(choices.file("archive"), [], own) : state.redraw());
  const offered = analyses.map((words, index) => [index + 1, `${index + 1}: ${words}`]);
  const onNames = choices.opened.isBlind && make("p", { className: "problem warning" }, ONLY_CODES);
  renew($("archive"), field("Analysis from the archive", select("stored", offered, number, open)), hint(whatHappens()), onNames);
}
