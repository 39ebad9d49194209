// Making elements. Text only ever becomes a text node, so that markup in a name stays text.

export const $ = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "role" || name === "list") element.setAttribute(name, value);
    else element[name] = value;
  }
  element.append(...children.filter((child) => child != null && child !== false));
  return element;
}

/** From pairs of a value and its words. */
export function fillSelect(select, choices, value) {
  select.replaceChildren(...choices.map(([own, words]) => make("option", { value: own }, words)));
  select.value = value ?? "";
  return select;
}

/** Replace a box's content, and give the keyboard back to the control that had it. */
export function refill(box, children) {
  const key = box.contains(document.activeElement) ? document.activeElement.dataset.key : null;
  const { scrollTop, scrollLeft } = box;
  box.replaceChildren(...children);
  Object.assign(box, { scrollTop, scrollLeft });
  if (key == null) return;
  const controls = [...box.querySelectorAll("[data-key]")];
  (controls.find((control) => control.dataset.key === key) ?? controls[0] ?? $("choose")).focus({ preventScroll: true });
}

export function download(blob, name) {
  const link = make("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
