// What is installed: the kinds of study, the methods, and the options of reading. It comes from the server.

export const catalogue = { kinds: [], methods: [], reading: [], examples: [], mostBytes: Infinity };

const NO_KIND = { default: [], methods: [], usual: [], options: [], inputs: [], details: [], sections: [], statuses: [] };
const OTHER = { ...NO_KIND, name: "", title: "Another analysis" };

export const kinds = () => [...catalogue.kinds, OTHER];
export const kindNamed = (name) => kinds().find((kind) => kind.name === name) ?? OTHER;
export const methodNamed = (name) => catalogue.methods.find((method) => method.name === name);

/** Its name in the kind's words; or else in another kind's, or its own summary. */
export function wordsFor(name, kind) {
  const words = [kind, ...catalogue.kinds].flatMap((own) => own.methods).find(([own]) => own === name)?.[1] ?? methodNamed(name)?.summary;
  return words ? words[0].toUpperCase() + words.slice(1) : name;
}

/** The names of the kind's own, and of those that no kind has claimed, such as a third party's. */
export function methodsFor(kind) {
  const claimed = catalogue.kinds.flatMap((own) => [...own.methods.map(([name]) => name), ...own.inputs.map((input) => input.method)]);
  const free = catalogue.methods.map((method) => method.name).filter((name) => !kind.name || !claimed.includes(name));
  return { own: kind.methods.map(([name]) => name), free };
}
