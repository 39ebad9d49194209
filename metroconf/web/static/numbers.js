// What the user types, as values. A comma is always a decimal mark, and never parts a list.

const NUMBER = /^[+-]?(\d+\.?|\d*[.,]\d+)(e[+-]?\d+)?$/i;

/** It stays in its field, and nothing is analysed until it is put right. */
export const unreadable = (text, why) => ({ isUnreadable: true, text, why });

function numberOf(text) {
  const plain = text.trim().replaceAll("−", "-");
  const number = NUMBER.test(plain) ? Number(plain.replace(",", ".")) : NaN;
  return Number.isFinite(number) ? number : null;
}

function nested(text) {
  try {
    return JSON.parse(text);
  } catch {
    return unreadable(text, "The brackets or commas are not complete.");
  }
}

/** `takes` has some of: number, percentage, numbers, array (of texts), object, string. Nothing typed is undefined. */
export function parsed(typed, takes) {
  const text = typed.trim();
  const has = (form) => takes.includes(form);
  if (!text) return undefined;
  const number = numberOf(text);
  if (has("string") && !(has("number") && number != null && text.includes(","))) return text;
  if (has("number") && number != null) return number;
  const share = text.endsWith("%") ? numberOf(text.slice(0, -1)) : null;
  if (has("percentage") && share != null) return `${share}%`;
  if (/^[[{]/.test(text) && (has("numbers") || has("array") || has("object"))) return nested(text);
  if (has("numbers")) {
    const numbers = text.split(/[;\s]+/).filter(Boolean).map(numberOf);
    return numbers.includes(null) ? unreadable(text, "Give numbers with semicolons between them, such as 1,5; 2.") : numbers;
  }
  if (has("array")) return text.split(";").map((item) => item.trim()).filter(Boolean);
  if (!has("number")) return text;
  return unreadable(text, `Give one number, such as 0.5 or 0,5${has("percentage") ? ", or a percentage such as 15 %" : ""}.`);
}

/** As it was understood, so that the user sees what 1,234 was taken for. */
export function shown(value) {
  if (value?.isUnreadable) return value.text;
  if (Array.isArray(value) && value.every((item) => typeof item !== "object")) return value.join("; ");
  return value != null && typeof value === "object" ? JSON.stringify(value) : String(value ?? "");
}

/** The first within any lists and objects. */
export function firstUnreadable(value) {
  if (value == null || typeof value !== "object") return undefined;
  return value.isUnreadable ? value : Object.values(value).map(firstUnreadable).find(Boolean);
}
