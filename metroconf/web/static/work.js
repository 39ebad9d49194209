// Asking the server for work, showing its progress, and cancelling it.

import { $ } from "./elements.js";

export const ID = crypto.randomUUID();
const TAB = `tabs/${ID}`;
const QUIET_MS = 400;
const GONE = "The server does not answer. Start it again with metroconf serve, and open the address that it prints.";
const running = new Set();
let count = 0;

/** `answer` becomes the server's object, or {blob, remarks}, or {error}, or {cancelled}. It never rejects. */
export function start(kind, words, body = {}) {
  const task = { id: String(++count), words, began: performance.now(), cancelled: false };
  task.cancel = () => {
    task.cancelled = true;
    return fetch(`${TAB}/${task.id}`, { method: "DELETE" }).catch(() => {});
  };
  running.add(task);
  task.answer = ask(`${TAB}/${task.id}/${kind}`, body)
    .then((answer) => (task.cancelled ? { cancelled: true } : answer))
    .finally(() => {
      running.delete(task);
      show();
    });
  return task;
}

async function ask(address, body) {
  try {
    const response = await fetch(address, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
    if (!response.ok) return { error: await response.text() };
    if (response.headers.get("Content-Type") === "application/json") return await response.json();
    return { blob: await response.blob(), remarks: JSON.parse(response.headers.get("Remarks")) };
  } catch {
    return { error: GONE };
  }
}

async function show() {
  const task = [...running].findLast((own) => performance.now() - own.began > QUIET_MS);
  $("work").hidden = !task;
  if (!task) return;
  // The task may not have reached a worker when it was first cancelled.
  if (task.cancelled) task.cancel();
  $("work-text").textContent ||= task.words;
  const [words, done, total] = await fetch(`${TAB}/${task.id}`).then((response) => response.json(), () => []);
  $("work-text").textContent = words ?? task.words;
  if (total > 1) $("work-bar").value = done / total;
  else $("work-bar").removeAttribute("value");
}

setInterval(() => running.size && show(), QUIET_MS);
$("cancel").onclick = () => running.forEach((task) => task.cancel());
addEventListener("pagehide", () => fetch(TAB, { method: "DELETE", keepalive: true }));
