// The cells of a file, with the table, the roles and the problems marked; and a selection among them.

import { fillSelect, make } from "./elements.js";

export const ROLES = {
  "": "no role",
  value: "value",
  u: "u (standard)",
  U: "U (expanded)",
  k: "k (coverage factor)",
  dof: "degrees of freedom",
  lab: "lab",
  measurand: "measurand",
  replicate: "replicate number",
  run: "run",
  unit: "unit",
  include: "include",
  sd: "standard deviation",
  n: "number of readings",
  variance: "variance",
  u_shared: "u shared in a lab",
  doe: "has equivalence",
  labs: "one lab's values",
  responses: "one measurand's values",
  replicates: "one replicate's values",
};
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], PageUp: [-10, 0], PageDown: [10, 0], Home: [0, -Infinity], End: [0, Infinity] };

const letters = (column) => (column >= 26 ? letters(Math.floor(column / 26) - 1) : "") + String.fromCharCode(65 + (column % 26));
const within = (value, most) => Math.max(0, Math.min(value, most));

export class Grid {
  /** The ends of the selection, each a line among those shown and a column. */
  #anchor = [0, 0];
  #end = [0, 0];
  #cells = [];
  #sheet = null;

  constructor(box, { onRole, onSelect }) {
    Object.assign(this, { box, onRole, onSelect });
    const placeOf = (event) => event.target.closest("td")?.place;
    box.onmousedown = (event) => placeOf(event) && this.select(placeOf(event), event.shiftKey);
    box.onmouseover = (event) => event.buttons === 1 && placeOf(event) && this.select(placeOf(event), true);
    box.onkeydown = (event) => {
      if (!placeOf(event) || !STEPS[event.key]) return;
      event.preventDefault();
      const far = event.ctrlKey ? 1e6 : 1;
      this.select(this.#end.map((at, axis) => at + far * STEPS[event.key][axis]), event.shiftKey);
    };
  }

  /** `marks` are places in this sheet, each with its kind and its message. `partOf` gives a column's part in a curve. */
  show(sheet, marks, roleOf, partOf) {
    if (sheet.file !== this.#sheet?.file || sheet.sheet !== this.#sheet?.sheet) this.#anchor = this.#end = [0, 0];
    this.#sheet = sheet;
    const columns = new Map(sheet.columns.map((column) => [column.index, column]));
    const heads = (sheet.rows[0]?.cells ?? []).map((_, index) =>
      make("th", { scope: "col" }, letters(index), columns.has(index) && this.#roleSelect(columns.get(index), roleOf, partOf)),
    );
    this.#cells = sheet.rows.map((row, line) => {
      const own = marks.filter((mark) => mark.row === row.number);
      return row.cells.map((text, index) => {
        const mark = own.find((each) => each.column == null || each.column === index);
        const className = [columns.has(index) ? row.kind : "", mark?.kind ?? ""].join(" ");
        const cell = make("td", { className, place: [line, index], "data-key": `${row.number} ${index}`, title: mark?.message ?? text }, text);
        if (mark?.kind === "bad") cell.setAttribute("aria-invalid", "true");
        return cell;
      });
    });
    const lines = sheet.rows.map((row, line) => {
      const className = line && row.number > sheet.rows[line - 1].number + 1 ? "gap" : "";
      return make("tr", { className }, make("th", { scope: "row" }, String(row.number)), ...this.#cells[line]);
    });
    const head = make("thead", {}, make("tr", {}, make("th", { scope: "col" }, "Row"), ...heads));
    this.#paint();
    this.#replace(make("table", { role: "grid", "aria-label": "The cells", "aria-multiselectable": "true" }, head, make("tbody", {}, ...lines)));
  }

  /** The keyboard goes back to the cell or role that had it. */
  #replace(table) {
    const { box } = this;
    const key = box.contains(document.activeElement) ? document.activeElement.dataset.key : null;
    const { scrollTop, scrollLeft } = box;
    box.replaceChildren(table);
    Object.assign(box, { scrollTop, scrollLeft });
    if (key == null) return;
    const controls = [...box.querySelectorAll("[data-key]")];
    (controls.find((control) => control.dataset.key === key) ?? controls[0])?.focus({ preventScroll: true });
  }

  #roleSelect(column, roleOf, partOf) {
    const roles = { ...ROLES, "": partOf(column) || ROLES[""] };
    const role = roleOf(column);
    const select = make("select", { className: role || partOf(column) ? "" : "plain", "aria-label": `Role of ${column.header}`, "data-key": `role ${column.index}` });
    // The arrow keys pass other roles on their way, and each would be taken from the column that has it.
    let isPassing = false;
    const settle = () => select.value !== select.settled && this.onRole(column, role, (select.settled = select.value));
    select.settled = role;
    select.onkeydown = (event) => {
      if (event.key === "Enter" && select.value !== select.settled) {
        event.preventDefault();
        settle();
      }
      isPassing = true;
      setTimeout(() => (isPassing = false));
    };
    select.addEventListener("change", () => isPassing || settle());
    select.addEventListener("blur", settle);
    return fillSelect(select, [...Object.entries(roles), ...(role in ROLES ? [] : [[role, role]])], role);
  }

  select(place, extend = false) {
    this.#end = place;
    if (!extend) this.#anchor = place;
    this.#paint()?.focus();
  }

  goTo({ row, column }) {
    this.select([this.#sheet.rows.findIndex((own) => own.number === row), column ?? 0]);
  }

  /** Returns the cell that takes the keyboard. */
  #paint() {
    if (!this.#cells[0]?.length) return null;
    const inside = ([line, index]) => [within(line, this.#cells.length - 1), within(index, this.#cells[0].length - 1)];
    [this.#anchor, this.#end] = [inside(this.#anchor), inside(this.#end)];
    const [top, left, bottom, right] = [Math.min, Math.max].flatMap((end) => [0, 1].map((axis) => end(this.#anchor[axis], this.#end[axis])));
    for (const cell of this.#cells.flat()) {
      const [line, index] = cell.place;
      cell.setAttribute("aria-selected", line >= top && line <= bottom && index >= left && index <= right);
      cell.tabIndex = line === this.#end[0] && index === this.#end[1] ? 0 : -1;
    }
    // A range down to the last line that is shown stays open, since the file may go on.
    const last = bottom === this.#cells.length - 1 ? "" : this.#sheet.rows[bottom].number;
    const cell = letters(left) + this.#sheet.rows[top].number;
    this.onSelect(top === bottom && left === right ? { cell } : { range: `${cell}:${letters(right)}${last}` });
    return this.#cells[this.#end[0]][this.#end[1]];
  }
}
