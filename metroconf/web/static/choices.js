// What the user has chosen. It lives in this tab alone, and goes with every request.

/** The method that each kind of study starts from; none means the default methods. */
export const KINDS = { comparison: "", proficiency: "proficiency", precision: "precision", calibration: "" };
const LISTS = ["labs", "replicates", "responses"];

export class Choices {
  files = [];
  stored = "";
  kind = "comparison";
  /** The keywords of metroconf.read, and `responses`. */
  reading = {};
  model = "";
  title = "";
  method = "";
  others = [];
  options = {};
  further = { doe_k: 2 };

  get leading() {
    return this.method || KINDS[this.kind];
  }

  set(key, value) {
    if (value == null || (typeof value === "object" && !Object.keys(value).length)) delete this.reading[key];
    else this.reading[key] = value;
  }

  /** A way out of a problem, as the server offers it. */
  take(way) {
    for (const [key, value] of Object.entries(way)) {
      if (key === "model") Object.assign(this, { kind: "calibration", model: value ?? "" });
      else if (value == null) this.set(key, null);
      else if (key === "columns" || key === "cell") Object.entries(value).forEach(([role, name]) => this.setRole(key, role, name));
      else if (key === "missing" || key === "exclude") this.set(key, [...new Set([...(this.reading[key] ?? []), ...value])]);
      else this.set(key, value);
    }
  }

  setRole(key, role, name) {
    const { [role]: _, ...others } = this.reading[key] ?? {};
    this.set(key, name == null ? others : { ...others, [role]: name });
  }

  #measurands() {
    return this.reading.columns?.measurand?.split(",").filter(Boolean) ?? [];
  }

  roleOf = ({ header, role }) =>
    LISTS.find((key) => this.reading[key]?.includes(header)) ??
    (this.#measurands().includes(header) ? "measurand" : (Object.entries(this.reading.columns ?? {}).find(([, name]) => name === header)?.[0] ?? role));

  /** Several columns can name the measurand, or hold values. Every other role moves to the column. */
  changeRole({ header }, from, to) {
    const besides = (headers) => (headers ?? []).filter((own) => own !== header);
    const wasChosen = this.reading.columns?.[from] === header;
    if (LISTS.includes(from)) this.set(from, besides(this.reading[from]));
    else if (from === "measurand" && besides(this.#measurands()).length) this.setRole("columns", from, besides(this.#measurands()).join(","));
    else if (from && (wasChosen || !to)) this.setRole("columns", { uncertainty: "u", exclude: "include" }[from] ?? from, to ? null : "");
    if (LISTS.includes(to)) this.set(to, [...besides(this.reading[to]), header]);
    else if (to) this.setRole("columns", to, to === "measurand" ? [...besides(this.#measurands()), header].join(",") : header);
  }

  /** To bring in a lab that the file excludes, its column is set aside, and the other labs are excluded by name. */
  tick(lab, isIn, labs) {
    let out = this.reading.exclude ?? [];
    if (isIn && !out.includes(lab.name)) {
      this.setRole("columns", "include", "");
      out = labs.filter((own) => !own.in).map((own) => own.name);
    }
    this.set("exclude", [...out.filter((name) => name !== lab.name), ...(isIn ? [] : [lab.name])]);
  }

  request() {
    const methods = this.leading ? [...new Set([this.leading, ...this.others])] : [];
    const { responses, ...reading } = this.reading;
    const { doe_k, ...further } = this.further;
    const isCurve = this.kind === "calibration";
    return {
      files: this.files.map(({ name, use, content }) => ({ name, use, content })),
      stored: this.stored,
      reading,
      responses,
      methods,
      options: Object.fromEntries(methods.map((name) => [name, this.options[name] ?? {}]).filter(([, own]) => Object.keys(own).length)),
      model: isCurve ? this.model : "",
      onlyRead: isCurve && !this.model,
      title: this.title,
      ...further,
      ...(this.kind === "comparison" && { doe_k }),
    };
  }
}
