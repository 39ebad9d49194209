// Starting the page, and analysing after each change.

import { showArchive } from "./archive.js";
import { catalogue } from "./catalogue.js";
import { showCurve } from "./curve.js";
import { showData } from "./data.js";
import { showDownloads } from "./downloads.js";
import { $, fillSelect, make, renew } from "./elements.js";
import { showFiles } from "./files.js";
import { keep, keepFromNowOn, recalled } from "./keeping.js";
import { showLabs } from "./labs.js";
import { firstUnreadable } from "./numbers.js";
import { setStale, showResults, wanted } from "./outcome.js";
import { replaceChoices, state } from "./state.js";
import { showStudy } from "./study.js";
import { absorb, showText } from "./text.js";
import { start } from "./work.js";

/** Outdated work that is younger than this is left to finish, since a new worker takes as long to start. */
const PATIENCE_MS = 2500;
/** Counts the changes. Results are shown only while they are of the latest. */
let version = 0;
let analysing = null;
let upToDate = null;
/** The results keep their place while they are of one kind and of the same files. */
let lastSubject = "";

state.say = (status, ...messages) => {
  $("status").textContent = status;
  if (messages.some(Boolean) && !status) $("results-body").scrollTop = 0;
  renew($("error"), messages.filter(Boolean).map((text) => make("div", { className: "problem" }, make("p", {}, text))));
};
state.redraw = () => {
  for (const show of [showFiles, showArchive, showData, showStudy, showCurve, showLabs, showText, showDownloads]) show();
  keep();
};
state.renew = () => {
  version += 1;
  setStale();
  $("again").hidden = true;
  state.redraw();
  if (analysing) analysing.timer ??= setTimeout(analysing.cancel, analysing.began + PATIENCE_MS - performance.now());
  else upToDate = analyse();
};
state.upToDate = () => upToDate;

async function analyse() {
  const asked = version;
  const request = { ...state.choices.request(), show: wanted };
  if (!state.choices.dataNames.length) return present({}, "They appear here as soon as you give a file of results.");
  const fault = firstUnreadable({ ...request, files: request.files.map((file) => file.analyses) });
  if (fault) return present(null, "", `“${fault.text}” cannot be read. ${fault.why}`);
  state.say("Analysing…");
  const task = (analysing = start("analysis", "Analysing", request));
  const answer = await task.answer;
  clearTimeout(task.timer);
  analysing = null;
  if (asked !== version) return analyse();
  $("again").hidden = !answer.cancelled && !(answer.error && !answer.sheets);
  if (answer.cancelled) return present(null, "Cancelled. Your choices are kept.");
  if (answer.error) return present(answer.sheets ? answer : null, "", answer.error);
  if (!answer.command) return present(answer, waitingFor(answer));
  takeIn(answer);
  present(answer, answer.isStored ? "As stored in the archive." : "", ...(answer.remarks ?? []));
  showResults(task.id, answer);
}

function waitingFor({ problems }) {
  return `Settle this first.${problems?.length && state.choices.dataNames.length > 1 ? " If a file holds no results, say so beside its name." : ""}`;
}

/** What the analysis has made or read, and later ones must use. */
function takeIn({ key, fromFile }) {
  const { choices } = state;
  if (fromFile) absorb(fromFile);
  if (key && key.content !== choices.file("key")?.content) {
    choices.files = [...choices.files.filter((file) => file.use !== key.use), { ...key, isChosen: true, isNew: true }];
  }
}

/** Without an answer, the cells that are shown stay. */
function present(answer, ...said) {
  if (answer) state.answer = answer;
  state.redraw();
  state.say(...said);
  for (const id of ["outcome", "downloads", "measurands", "read"]) $(id).hidden = !answer?.command;
  const subject = JSON.stringify([state.choices.kind, state.choices.dataNames]);
  if (!answer?.command || subject !== lastSubject) $("results-body").scrollTop = 0;
  lastSubject = subject;
}

$("again").onclick = state.renew;

async function begin() {
  const [installed, earlier] = await Promise.all([start("catalogue", "Starting").answer, recalled()]);
  if (!installed.methods) return state.say("", installed.error ?? "Load this page again.");
  Object.assign(catalogue, installed);
  fillSelect($("examples"), catalogue.examples.map((title, index) => [index, title]), 0);
  replaceChoices(earlier ?? {});
  keepFromNowOn();
}

state.started = begin();
