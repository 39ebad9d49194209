// Taking in files, by dropping, choosing or pasting, and listing them with their uses.

import { ONLY_CODES, openArchive } from "./archive.js";
import { catalogue } from "./catalogue.js";
import { Choices, INPUT } from "./choices.js";
import { button, input, select } from "./controls.js";
import { $, make, renew } from "./elements.js";
import { change, mayPutAside, replaceChoices, state } from "./state.js";
import { guessUses, isArchive, useByContent, usesFor } from "./uses.js";

const PASTED = "pasted.txt";
const KEPT = "These are other data. The text and the options from before are kept: check them, or press “Start again”.";
const JOINED =
  "These results join those from the archive. If they replace them, remove the earlier file. If they are a later study, press “Start again”, and drop them with the archive.";
let note = "";

function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result.split("base64,")[1] ?? ""), onerror: reject });
    reader.readAsDataURL(new Blob([file]));
  });
}

function setFiles(files, renewed) {
  const [first, ...others] = files.filter((file) => !useByContent(file));
  if (first?.use === "data" && !others.length && isArchive(first)) return openArchive(first, files.filter(useByContent));
  change((choices) => {
    const before = choices.dataNames.length;
    choices.files = files;
    guessUses(choices);
    const hadChoices = Object.keys({ ...choices.text, ...choices.options }).length > 0;
    note = choices.settle(renewed) && hadChoices ? KEPT : choices.opened && before && choices.dataNames.length > before ? JOINED : "";
  });
}

/** A file replaces one of its name, so that a corrected one can be dropped again. Results replace an example. */
async function add(dropped) {
  await state.started;
  const files = [];
  if (dropped.reduce((sum, file) => sum + file.size, 0) > catalogue.mostBytes) return tooLarge();
  for (const file of dropped) {
    const { use = "data", isChosen } = state.choices.files.find((own) => own.name === file.name) ?? {};
    try {
      files.push({ name: file.name, use, isChosen, content: await base64(file) });
    } catch {
      return state.say("", `${file.name} cannot be read. If it is a folder, drop the files in it.`);
    }
  }
  const tables = files.filter((file) => !useByContent(file));
  const key = files.find((file) => useByContent(file) === "key");
  if (state.choices.isExample && tables.length) state.choices = Object.assign(new Choices(), { kind: state.choices.kind });
  const { choices } = state;
  // An archive takes the place of the opened one if that has its name, or only codes.
  const isInItsPlace = choices.opened?.isBlind || tables[0]?.use === "archive";
  const couldBeInput = !isInItsPlace && choices.dataNames.length > 0 && choices.declared.inputs.some((own) => own.takesArchives);
  if (tables.length === 1 && isArchive(tables[0]) && !couldBeInput) {
    return mayPutAside("Open the archive in its place?") && openArchive(tables[0], files.filter(useByContent));
  }
  if (key && choices.opened?.isBlind) return state.say("", ONLY_CODES);
  const isReplaced = (own) => files.some((file) => file.name === own.name || (useByContent(file) ?? "") === own.use);
  const all = [...choices.files.filter((own) => !isReplaced(own)), ...files];
  if (all.reduce((sum, file) => sum + file.content.length * 0.75, 0) > catalogue.mostBytes) return tooLarge();
  if (key) choices.blind = true;
  setFiles(all, files.find((file) => file.name === PASTED)?.name);
}

const tooLarge = () => state.say("", `This page takes up to ${catalogue.mostBytes / 2 ** 20} MB of files. For more, use the command metroconf run.`);

/** An archive with several drafts of one study does not say which was issued. */
function analysesOf(file) {
  const set = (numbers) => change(() => (file.analyses = numbers));
  return input(`analyses ${file.name}`, file.analyses, set, { takes: ["numbers"], label: `Numbers of the analyses to take from ${file.name}`, placeholder: "analysis no." });
}

function line(file) {
  const { files, declared } = state.choices;
  const uses = file.use === "archive" ? [["archive", "The archive that was opened"]] : usesFor(declared);
  const strays = uses.some(([use]) => use === file.use) ? [] : [[file.use, "Not used by this kind of study"]];
  const setUse = (use) => change(() => Object.assign(file, { use, isChosen: true }));
  const remove = () => setFiles(files.filter((own) => own !== file));
  return make(
    "li",
    { "data-key": file.name },
    make("span", {}, file.name),
    declared.inputs.some((own) => own.takesArchives && INPUT + own.name === file.use) && isArchive(file) && analysesOf(file),
    select(`use ${file.name}`, [...uses, ...strays], file.use, setUse, `What ${file.name} holds`),
    button(`remove ${file.name}`, "Remove", remove, { "aria-label": `Remove ${file.name}` }),
  );
}

export function showFiles() {
  const { files, declared } = state.choices;
  $("data").classList.toggle("filled", files.length > 0);
  $("start-again").hidden = !files.length;
  renew(
    $("wanted"),
    make("p", {}, "A workbook, a CSV or text file, one form from each lab, or an archive of earlier work."),
    declared.inputs.map((own) => make("p", {}, make("strong", {}, `${own.title} (optional). `), `${own.summary}.`)),
  );
  renew($("files"), files.map(line), note && files.length > 0 && make("li", { className: "problem warning" }, note));
}

$("choose").onclick = () => $("picker").click();
$("picker").onchange = async () => {
  await add([...$("picker").files]);
  $("picker").value = "";
};
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop") add([...event.dataTransfer.files]);
  });
}
addEventListener("paste", (event) => {
  if (event.defaultPrevented || event.target.matches?.("input:not([type]), textarea")) return;
  // A spreadsheet offers its cells as text, and as a picture too.
  const text = event.clipboardData.getData("text/plain");
  const files = text.trim() ? [new File([text], PASTED)] : [...event.clipboardData.files];
  if (files.length) add(files);
});
$("open-example").onclick = async () => {
  await state.started;
  if (!state.choices.isExample && !mayPutAside("Open the example in its place?")) return;
  const { files, choices: { title, method, ...choices } } = await (await fetch(`examples/${$("examples").value}`)).json();
  replaceChoices({ ...choices, text: title ? { title } : {}, methods: method ? [method] : [], files: files.map((file) => ({ ...file, isChosen: true })), isExample: true });
};
$("start-again").onclick = () => {
  if (!mayPutAside("Start again without it?")) return;
  note = "";
  replaceChoices({ kind: state.choices.kind });
  $("choose").focus();
};
