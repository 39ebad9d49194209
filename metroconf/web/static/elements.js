// Making and renewing elements. Text only ever becomes a text node, so that markup in a name stays text.

export const $ = (id) => document.getElementById(id);

/** What is not an attribute, and so must be carried over when an element is renewed. */
const isLive = (name) => name.startsWith("on") || name === "value" || name === "checked";
const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false && child !== "");

export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  element.append(...present(children));
  for (const [name, value] of Object.entries(properties)) {
    if (value === undefined) continue;
    if (name.includes("-") || name === "role" || name === "list") element.setAttribute(name, value);
    else element[name] = value;
  }
  element.live = Object.fromEntries(Object.entries(properties).filter(([name]) => isLive(name)));
  return element;
}

/** From pairs of a value and its words. */
export const optionsOf = (choices) => choices.map(([value, words]) => make("option", { value }, words));

export function fillSelect(select, choices, value) {
  select.replaceChildren(...optionsOf(choices));
  select.value = value ?? "";
  return select;
}

/** Make a box hold these children. Elements stay where they can, and with them the focus, a click and unfinished typing. */
export function renew(box, ...children) {
  const hadFocus = box.contains(document.activeElement);
  const key = document.activeElement?.dataset?.key;
  renewChildren(box, present(children).map((child) => (child instanceof Node ? child : new Text(child))));
  if (!hadFocus || box.contains(document.activeElement)) return;
  const controls = [...box.querySelectorAll("button, input, select, textarea, td[tabindex='0']")];
  const next = controls.find((control) => control.dataset.key === key) ?? controls[0];
  (next ?? box.closest("[tabindex]") ?? $("choose")).focus({ preventScroll: true });
}

const identity = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;

function renewChildren(parent, wanted) {
  const spare = new Map();
  for (const node of parent.childNodes) spare.set(identity(node), [...(spare.get(identity(node)) ?? []), node]);
  const nodes = wanted.map((node) => {
    const old = spare.get(identity(node))?.shift();
    return old ? renewNode(old, node) : node;
  });
  [...spare.values()].flat().forEach((node) => node.remove());
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function renewNode(old, node) {
  if (!(node instanceof Element)) return Object.assign(old, old.data === node.data ? {} : { data: node.data });
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  if (node.matches("figure")) old.replaceChildren(...node.childNodes);
  else renewChildren(old, [...node.childNodes]);
  for (const name of Object.keys(old.live ?? {})) if (name.startsWith("on")) old[name] = null;
  for (const [name, value] of Object.entries(node.live ?? {})) {
    const isTyping = name === "value" && old === document.activeElement && !old.matches("select") && value === old.live?.value;
    if (!isTyping && old[name] !== value) old[name] = value;
  }
  old.live = node.live;
  return old;
}

export function download(blob, name) {
  const link = make("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
