// Giving out the results as files, named after the study.

import { button, hint } from "./controls.js";
import { $, download, make, renew } from "./elements.js";
import { current } from "./outcome.js";
import { state } from "./state.js";
import { start } from "./work.js";

const MAIN = [
  { words: "PDF", kind: "pdf", ending: ".pdf", className: "main" },
  { words: "Word", kind: "word", ending: ".docx" },
  { words: "Workbook", kind: "workbook", ending: ".xlsx" },
  { words: "Figures", kind: "figures", format: "png", ending: "-figures.zip" },
  { words: "Sheets", kind: "sheets", format: "pdf", ending: "-sheets.zip", title: "One sheet for each participant" },
];
const OTHERS = [
  { words: "Report as HTML", kind: "report", ending: ".html" },
  { words: "Figures as SVG", kind: "figures", format: "svg", ending: "-figures-svg.zip" },
  { words: "Sheets as HTML", kind: "sheets", format: "html", ending: "-sheets-html.zip" },
];
const ARCHIVE = { words: "Archive", kind: "archive", format: "named", ending: ".h5", title: "Saves the data, your choices and the results. Drop it here to go on." };
const OWN = { ...ARCHIVE, words: "Private archive, with names", ending: "-PRIVATE-with-names.h5" };
const SHARED = { words: "Archive to share, codes only", kind: "archive", format: "coded", ending: "-codes-only.h5", title: "For participants. The names cannot be brought back from it." };
const FILES = { words: "Files to repeat it", kind: "files", ending: "-PRIVATE-files.zip" };

/** Only a file without names may be called coded. */
const nameOf = (stem, ending) => (/PRIVATE|\.h5$/.test(ending) ? stem.replace(/-coded$/, "") : stem) + ending;

/** An opened archive is given back whole, and may hold names beside the blind analysis that is shown. */
function archives() {
  const { blind, opened, anew } = state.choices;
  if (blind) return [OWN, SHARED];
  return opened?.isBlind && !anew ? [opened.isAllBlind ? SHARED : OWN] : [ARCHIVE];
}

/** Of the results that follow from all that has been typed, or nothing. */
async function made({ words, kind, format }) {
  await state.upToDate();
  const results = current;
  if (!results) return {};
  const { blob, remarks, error } = await start(kind, `Making: ${words}`, { of: results.id, format }).answer;
  if (error || remarks?.length) state.say("", error ?? remarks.join(" "));
  if (error) $("again").hidden = false;
  return { blob, results };
}

async function give(output) {
  const { blob, results } = await made(output);
  if (!blob) return;
  download(blob, nameOf(results.answer.stem, output.ending));
  if ([ARCHIVE, OWN].includes(output) && results === current) state.choices.isSaved = true;
  state.redraw();
}

async function preview() {
  const { blob } = await made(OTHERS[0]);
  if (!blob) return;
  URL.revokeObjectURL($("report").src);
  $("report").src = URL.createObjectURL(new Blob([blob], { type: "text/html;charset=utf-8" }));
  $("preview").showModal();
}
$("read").onclick = preview;
$("close-preview").onclick = () => $("preview").close();

/** `side` tells the form's buttons from those among the results. */
export function keyButton(side) {
  const { choices } = state;
  const onclick = async () => {
    await state.upToDate();
    const file = choices.file("key");
    download(new Blob([Uint8Array.from(atob(file.content), (letter) => letter.charCodeAt(0))]), nameOf(state.answer.stem ?? "study", "-PRIVATE-key.csv"));
    file.isNew = false;
    state.redraw();
  };
  const more = { className: choices.file("key")?.isNew ? "urgent" : "", title: "Which lab has which code" };
  return choices.blind && choices.file("key") && button(`${side} key`, side === "form" ? "Download the key" : "Key", onclick, more);
}

export function showDownloads() {
  const { declared, blind } = state.choices;
  const isOffered = ({ kind }) => kind !== "sheets" || declared.hasSheets || state.answer.hasScores;
  const offer = (output) => button(output.words, output.words, () => give(output), { className: output.className, title: output.title });
  renew(
    $("downloads"),
    make("strong", {}, "Download"),
    MAIN.filter(isOffered).map(offer),
    make("div", { className: "archives", "data-key": "archives" }, archives().map(offer), keyButton("results")),
  );
  renew($("other-downloads"), [...OTHERS.filter(isOffered), FILES].map(offer));
  renew($("repeat-files"), hint(`“${FILES.words}” are your own data and text${blind ? ", with the labs' names and the key" : ""}. They are not for participants.`));
}
