// What the user has chosen, as plain data. It goes with every request.

import { catalogue, kindNamed } from "./catalogue.js";

export const INPUT = "input:";
/** What was said of some data, and would be wrong for others. */
const ofTheData = () => ({ reading: {}, model: "", ticks: [], reasons: [], setAside: {} });

export class Choices {
  kind = catalogue.kinds[0]?.name ?? "";
  /** Each has a name, its content in base64, and a use, which `isChosen` or else guessed. */
  files = [];
  /** The files of data that were there when something was last chosen. */
  madeFor = [];
  /** The keywords of metroconf.read, and `responses`. */
  reading = {};
  model = "";
  /** Each is a measurand ("" for all), a lab, and whether it is in, where that differs from the files; or the reason. */
  ticks = [];
  reasons = [];
  /** None means the kind's default. The first leads, unless there is a `headline`. */
  methods = [];
  headline = "";
  options = {};
  further = {};
  /** By kind, what was chosen for it before the user went to another. */
  setAside = {};
  text = {};
  blind = false;
  /** Of an opened archive: its `analyses`, the `number` of one, whether that `isBlind`, and whether it `isAllBlind`. */
  opened = null;
  /** Whether anything has been changed since. */
  anew = false;
  isSaved = true;
  isExample = false;

  get declared() {
    return kindNamed(this.kind);
  }

  get named() {
    return this.methods.length ? this.methods : this.declared.default;
  }

  get leading() {
    return this.headline || (this.named[0] ?? "");
  }

  /** Those of the further inputs that have a file. */
  get methodsOfInputs() {
    return this.declared.inputs.filter((input) => input.method && this.file(INPUT + input.name)).map((input) => input.method);
  }

  get dataNames() {
    return this.files.filter((file) => file.use === "data").map((file) => file.name);
  }

  /** A key that the analysis has made or added to `isNew` until it is downloaded. */
  get isAllSaved() {
    return this.isSaved && !(this.blind && this.files.some((file) => file.isNew));
  }

  get doeK() {
    return Object.hasOwn(this.further, "doe_k") ? this.further.doe_k : this.declared.doeK;
  }

  file(use) {
    return this.files.find((file) => file.use === use);
  }

  /** Returns whether the data are other ones. `renewed` names a file that only has its name in common. */
  settle(renewed) {
    const areOthers = this.dataNames.length > 0 && this.madeFor.length > 0 && !this.madeFor.some((name) => name !== renewed && this.dataNames.includes(name));
    if (areOthers) Object.assign(this, ofTheData(), { madeFor: [] });
    if (!this.madeFor.length) this.madeFor = this.dataNames;
    if (!this.file("archive")) this.opened = null;
    return areOthers;
  }

  setKind(kind) {
    const { doe_k, at, inverse, ...further } = this.further;
    const { methods, headline, options, model } = this;
    this.setAside[this.kind] = { methods, headline, options, model, further: { doe_k, at, inverse } };
    const earlier = this.setAside[kind];
    const own = Object.entries(earlier?.further ?? {}).filter(([, value]) => value !== undefined);
    Object.assign(this, { kind, methods: [], headline: "", options: {} }, earlier, { further: { ...further, ...Object.fromEntries(own) } });
    this.model = earlier?.model || (this.declared.curve ? model : "");
  }

  /** The options of a method that is no longer chosen go with it. */
  setMethods(methods) {
    Object.assign(this, { methods: [...new Set(methods)], headline: "" });
    const kept = [...this.named, ...this.declared.inputs.map((input) => input.method)];
    this.options = Object.fromEntries(Object.entries(this.options).filter(([name]) => kept.includes(name)));
  }

  setOption(method, option, value) {
    this.options = withEntry(this.options, method, withEntry(this.options[method], option, value));
  }

  /** `list` is "ticks" or "reasons". */
  at(list, measurand, lab) {
    return this[list].find((own) => own[0] === measurand && own[1] === lab)?.[2];
  }

  setAt(list, measurand, lab, value) {
    const others = this[list].filter((own) => own[0] !== measurand || own[1] !== lab);
    this[list] = value === undefined ? others : [...others, [measurand, lab, value]];
  }

  request() {
    const kind = this.declared;
    const { responses, ...reading } = this.reading;
    const { "": ticks = {}, ...ticksFrom } = byMeasurand(this.ticks);
    const idle = kind.inputs.map((input) => input.method).filter((name) => ![...this.methodsOfInputs, ...this.named].includes(name));
    const printed = ["title", "status", "date", "code", "pilot", "abstract", ...[...kind.details, ...kind.sections].map(([entry]) => entry)];
    const isUsed = ({ use }) => !use.startsWith(INPUT) || kind.inputs.some((input) => INPUT + input.name === use);
    return {
      files: this.files.filter(isUsed).map(({ name, use, content, analyses }) => ({ name, use, content, analyses })),
      stored: this.opened?.number,
      anew: this.anew,
      kind: kind.name,
      reading,
      responses,
      model: this.model,
      onlyRead: Boolean(kind.curve && !this.model),
      ticks,
      ticksFrom,
      reasons: byMeasurand(this.reasons),
      methods: this.methods,
      headline: this.headline,
      options: Object.fromEntries(Object.entries(this.options).filter(([name]) => !idle.includes(name))),
      ...this.further,
      doe_k: this.doeK,
      text: Object.fromEntries(Object.entries(this.text).filter(([entry]) => printed.includes(entry))),
      blind: this.blind,
    };
  }
}

/** A copy with this entry; or without it, if the value is nothing or empty. */
export function withEntry(entries, key, value) {
  const others = Object.entries(entries ?? {}).filter(([own]) => own !== key);
  const isEmpty = value == null || (typeof value === "object" && !Object.keys(value).length);
  return Object.fromEntries(isEmpty ? others : [...others, [key, value]]);
}

function byMeasurand(triples) {
  const of = (name) => Object.fromEntries(triples.filter(([own]) => own === name).map((own) => own.slice(1)));
  return Object.fromEntries(triples.map(([name]) => [name, of(name)]));
}
