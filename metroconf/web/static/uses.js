// What a file may be used for, and a guess at it. The guess stands beside the file, where the user can change it.

import { INPUT } from "./choices.js";

export function usesFor(kind) {
  return [
    ["data", "Results"],
    ...kind.inputs.map((input) => [INPUT + input.name, input.title]),
    ["correlation", "Correlations between labs"],
    ["covariance", "Covariances between labs"],
    ["key", "Key to the labs' codes"],
    ["logo", "Logo"],
    ["about", "Text of the report"],
  ];
}

const start = (file) => atob(file.content.slice(0, 64));

/** Other files, such as netCDF's, can be HDF5 too. */
export const isArchive = (file) => start(file).startsWith("\x89HDF") && atob(file.content).includes("metroconf.archive");

export function useByContent(file) {
  if (/^(\x89PNG|\xff\xd8\xff)/.test(start(file))) return "logo";
  if (/^\W*(lab\W+code|code\W+lab)"?\r?\n/i.test(start(file).replace(/^\xef\xbb\xbf/, ""))) return "key";
  return /\.toml$/i.test(file.name) ? "about" : undefined;
}

function useByName(file, kind) {
  const name = file.name.toLowerCase().replace(/[\W_]+/g, "-");
  // As cov_x is short for covariance-x.
  const has = (part) => name.split("-").some((word) => word.length >= Math.min(3, part.length) && part.startsWith(word));
  const input = isArchive(file) ? kind.inputs.find((own) => own.takesArchives) : kind.inputs.find((own) => own.name.split("-").every(has));
  if (input) return INPUT + input.name;
  return /correlation|pairs/.test(name) ? "correlation" : /covariance/.test(name) ? "covariance" : "data";
}

/** A name counts only while another file is left to hold the results. */
export function guessUses(choices) {
  const guessed = choices.files.filter((file) => !file.isChosen);
  for (const file of guessed) file.use = useByContent(file) ?? useByName(file, choices.declared);
  const tables = guessed.filter((file) => !useByContent(file) && !isArchive(file));
  if (!choices.dataNames.length && tables.length === 1) tables[0].use = "data";
}
