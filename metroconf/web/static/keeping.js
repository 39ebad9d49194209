// Keeping the work in the server's memory, so that a reload loses nothing. The browser stores only this tab's id.

import { state } from "./state.js";
import { ID } from "./work.js";

const ADDRESS = `work/${ID}`;
const BEAT_MS = 30_000;
/** A browser finishes a request after the tab has gone only if it is small. */
const MOST_LAST_LETTERS = 20_000;
let sent = {};
let version = 0;

const ask = (address, method, body, more) => fetch(address, { method, headers: { "Content-Type": "application/json" }, body, ...more });
const stay = async (from) => (await ask(ADDRESS, "POST", JSON.stringify({ from }))).json();

/** The files' contents are large, and go only when they change. */
export function keep(isLast = false) {
  const { files, ...choices } = state.choices;
  const contents = files.map((file) => file.content);
  const text = JSON.stringify({ ...choices, files: files.map(({ content, ...file }) => file) });
  const put = (part, body) =>
    ask(`${ADDRESS}/${part}/${++version}`, "PUT", body, { keepalive: isLast && body.length < MOST_LAST_LETTERS }).catch(() => (sent = {}));
  if (sent.contents?.length !== contents.length || contents.some((own, index) => own !== sent.contents[index])) {
    put("files", JSON.stringify(files.map((file) => [file.name, file.content])));
  }
  if (text !== sent.text || isLast) put("choices", text);
  sent = { contents, text };
}

/** Each load of the page is a new tab to the server, and starts from a copy. So a duplicate cannot disturb the first. */
export async function recalled() {
  try {
    const held = await stay(sessionStorage.getItem("tab"));
    sessionStorage.setItem("tab", ID);
    if (held.length < 2) return null;
    const [files, choices] = await Promise.all(["files", "choices"].map(async (part) => (await fetch(`${ADDRESS}/${part}`)).json()));
    const contents = new Map(files);
    return { ...choices, files: choices.files.filter((file) => contents.has(file.name)).map((file) => ({ ...file, content: contents.get(file.name) })) };
  } catch {
    return null;
  }
}

async function beat() {
  if ((await stay().catch(() => [])).length === 2) return;
  sent = {};
  keep();
}

export function keepFromNowOn() {
  setInterval(beat, BEAT_MS);
  addEventListener("pageshow", (event) => event.persisted && beat());
  addEventListener("beforeunload", (event) => {
    // What is being typed counts too.
    document.activeElement?.blur();
    keep(true);
    const { files, isAllSaved, isExample } = state.choices;
    if (files.length && !isExample && !isAllSaved) event.preventDefault();
  });
}
