// The folded parts of a form, whose fields the server derives from the library's own options.

import { desk } from "./client.js";
import { field, number, select } from "./widgets.js";

/** `a=b; "c=d"` as an object. With `several`, each value is a list that commas part. */
const pairs = (text, several) => Object.fromEntries(text.replace(/(^|;)\s*"|"\s*(?=;|$)/g, "$1").split(";").filter((pair) => pair.trim()).map((pair) => {
  const [key, value = ""] = pair.split(/=(.*)/, 2).map((word) => word.trim());
  return [key, several ? value.split(",").map((word) => word.trim()) : value];
}));

function control({ name, kind, choices, usual, example }, typed) {
  if (kind === "flag") return element("input", { name, type: "checkbox", checked: typed ?? usual });
  if (kind === "choice") return select(name, [["", "as the table shows"], ...choices], typed);
  if (kind === "number") return number(name, typed ?? "", { required: false, step: "any", placeholder: usual ?? "" });
  const pattern = kind === "text" ? ".*" : "([^=;]+=[^;]*;?\\s*)*";
  return element("input", { name, value: typed ?? "", placeholder: example, pattern, title: example });
}

/**
 * The options of `desk.options[group]`. `typed()` is what stands in them, which another such part
 * can start from, and `values()` is the same for a request.
 */
export function optionsPart(title, group, typed = {}) {
  const listed = desk.options[group].map((option) => [option, control(option, typed[option.name])]);
  const part = element("details", { className: "options" },
    element("summary", {}, title),
    listed.map(([{ label, help }, made]) => {
      const line = field(label, made);
      line.append(element("small", { className: "muted" }, help));
      return line;
    }));
  const given = () => listed.filter(([{ kind, usual }, x]) => (kind === "flag" ? x.checked !== usual : x.value !== ""));
  part.open = given().length > 0;
  part.addEventListener("needed", () => (part.open = true));
  part.typed = () => Object.fromEntries(given().map(([{ name, kind }, x]) => [name, kind === "flag" ? x.checked : x.value]));
  part.values = () => Object.fromEntries(given().map(([{ name, kind }, { checked, value }]) =>
    [name, kind === "flag" ? checked : kind.startsWith("pairs") ? pairs(value, kind === "pairs-of-lists") : value]));
  return part;
}

export const tableOptions = (typed) => optionsPart("How to read the table", "table", typed);

/** What is assumed to go wrong is the plant's, so it is kept from one form to the next. */
export const riskOptions = () => optionsPart("What can go wrong, and what it costs", "risk", desk.state.assumed);

const LIMITS = [[10, "10 s"], [30, "30 s"], [60, "1 min"], [300, "5 min"], [900, "15 min"]];

/** The time limit, which each form remembers for itself. */
export function timeLimit(form, usual) {
  const key = `seconds-${form}`;
  const limit = select("seconds", LIMITS, localStorage[key] || usual, { onchange: () => (localStorage[key] = limit.value) });
  return field("Time limit", limit);
}
