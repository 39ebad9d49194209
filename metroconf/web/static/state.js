// What all parts of the page share: the choices, and the server's last answer.

import { Choices } from "./choices.js";

export const state = {
  choices: new Choices(),
  /** The last answer that says how the files are read. */
  answer: {},
  /** The page sets these. The first shows the form again, and the second analyses too. */
  redraw() {},
  renew() {},
  say(status, ...messages) {},
  /** Resolves when the last analysis has ended. */
  upToDate() {},
  /** Resolves when the page knows what is installed. */
  started: null,
};

/** Every change by the user goes through here. */
export function change(action) {
  action(state.choices);
  Object.assign(state.choices, { anew: true, isSaved: false });
  state.renew();
}

/** Whether the user is content to lose what has not been saved. */
export function mayPutAside(question) {
  const { isAllSaved, files } = state.choices;
  return !files.length || isAllSaved || confirm(`Your present work has not been saved. ${question}`);
}

export function replaceChoices(entries) {
  state.choices = Object.assign(new Choices(), entries);
  state.choices.settle();
  state.answer = {};
  state.renew();
}
