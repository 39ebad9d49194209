// The outcome, in the blocks of the kind's document, with a way to leave out each lab that is flagged there.

import { button, select } from "./controls.js";
import { $, make, renew } from "./elements.js";
import { exclusionControls, leaveOutButton, leftOut } from "./labs.js";
import { state } from "./state.js";
import { start } from "./work.js";

/** The task whose results are up to date, and its answer; or nothing. */
export let current = null;
/** The measurand that the user has asked to see. */
export let wanted = "";
let fetching = null;
/** The lab that was just left out here. The keyboard goes to its reason. */
let justLeftOut = null;

export function setStale() {
  current = null;
  document.body.classList.add("stale");
  $("results").setAttribute("aria-busy", "true");
}

export function showResults(id, answer) {
  current = { id, answer };
  $("command").textContent = answer.command;
  $("configuration").textContent = answer.configuration;
  $("configured").hidden = !answer.configuration;
  draw(answer.outcome ?? { html: answer.results, measurands: [] });
  document.body.classList.remove("stale");
  $("results").removeAttribute("aria-busy");
  if ($("results").querySelector("figure.waiting")) fetchOutcome();
}

/** With its picture. One request at a time, so that a worker stays free for the next analysis. */
async function fetchOutcome() {
  if (fetching || !current) return;
  const asked = (fetching = { of: current.id, show: wanted });
  const { outcome, error } = await start("outcome", "Drawing the picture", asked).answer;
  fetching = null;
  if (current?.id !== asked.of || wanted !== asked.show) return fetchOutcome();
  if (outcome) return draw(outcome);
  state.say(error ? "" : "Cancelled.", error);
  $("again").hidden = false;
}

function showMeasurands({ measurands, shown }) {
  const show = (name) => {
    wanted = name;
    $("results").classList.add("waiting");
    showMeasurands({ measurands, shown: name });
    fetchOutcome();
  };
  const step = (words, label, by) => button(label, words, () => show(measurands.at((measurands.indexOf(shown) + by) % measurands.length)), { "aria-label": label });
  const list = select("shown", measurands.map((name) => [name, name]), shown, show, "Measurand that is shown");
  renew($("measurands"), measurands.length > 1 && [step("‹", "Previous measurand", -1), list, step("›", "Next measurand", 1)]);
}

function draw(outcome) {
  // The only markup from the server: its own blocks, in which it has escaped all text.
  const { content } = Object.assign(make("template"), { innerHTML: outcome.html });
  const [slot, earlier] = [content.querySelector("figure:empty"), $("results").querySelector("figure")];
  if (slot) {
    // So that the table below does not jump.
    slot.style.height = `${earlier?.offsetHeight || 260}px`;
    slot.className = "waiting";
    slot.append("Drawing the picture…");
  }
  const ofLabs = content.querySelector("table:has(tr[data-lab])");
  for (const table of content.querySelectorAll("table")) addControls(table, table === ofLabs ? outcome.shown : undefined);
  showMeasurands(outcome);
  renew($("results"), [...content.childNodes]);
  $("results").classList.remove("waiting");
  const reason = [...$("results").querySelectorAll("tr.reason")].find((row) => row.dataset.of === justLeftOut);
  if ($("side").contains(document.activeElement)) reason?.querySelector("input").focus();
  justLeftOut = null;
}

/** In a line of their own below the lab's row, which may fill the width. Only the first table of labs is of the `shown` measurand. */
function addControls(table, shown) {
  const { labs = [], measurands = [] } = state.answer;
  const names = new Map(Object.entries(current.answer.names ?? {}));
  const [known, out, done] = [new Set(labs.map((lab) => lab.name)), leftOut(), new Set()];
  const hasSeveral = measurands.length > 1;
  for (const row of table.querySelectorAll("tr[data-lab]")) {
    const lab = names.get(row.dataset.lab) ?? row.dataset.lab;
    const here = row.dataset.measurand ?? shown;
    const place = out.find((own) => own[1] === lab && (!own[0] || own[0] === here));
    const key = JSON.stringify(place ?? [here, lab, "flagged"]);
    if (here === undefined || !known.has(lab) || done.has(key) || !(place || row.dataset.flagged || row.querySelector(".flag"))) continue;
    done.add(key);
    const who = names.size ? `${row.dataset.lab} (${lab})` : lab;
    const leave = (measurand) => leaveOutButton(`out ${measurand} ${key}`, measurand, lab, () => (justLeftOut = lab));
    const controls = place
      ? [make("span", {}, `${who} is left out${hasSeveral ? ` of ${place[0] || "all"}` : ""}:`), exclusionControls("results", ...place)]
      : [make("span", {}, `${who}:`), hasSeveral && measurands.includes(here) && leave(here), leave("")];
    const cell = make("td", { colSpan: row.cells.length }, make("div", { className: "controls" }, controls));
    row.after(make("tr", { className: place ? "reason" : "offer", "data-key": key, "data-of": lab }, cell));
  }
  // A box that scrolls must be within the keyboard's reach.
  table.closest(".sheet")?.setAttribute("tabindex", "0");
}
