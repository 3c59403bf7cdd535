// Elements and figures as text. Strings only ever become text nodes, so a user's name cannot become markup.

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter((child) => child != null));
  return made;
}

export const heading = (...children) => element("h2", {}, ...children);
export const note = (...children) => element("p", { className: "note" }, ...children);
export const error = (text) => element("p", { className: "error" }, text);
export const row = (...children) => element("div", { className: "row" }, ...children);
export const styled = (className, text = className) => element("span", { className }, text);

export function table(names, rows) {
  const line = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
  const body = element("tbody", {}, rows.map((cells) => line("td", cells)));
  return element("div", { className: "scroll" }, element("table", {}, element("thead", {}, line("th", names)), body));
}

// Reals are cut to what a reader takes in; all else comes as text.
export const brief = (value) => (typeof value === "number" && value % 1 ? Number(value.toPrecision(6)) : value);
export const count = (number) => Math.round(number).toLocaleString("en");
export const percent = (share) => `${Math.round(100 * share)}%`;

export function viewInWords({ edges, vertices, weight, merge, undirected, reverse }) {
  const parts = [
    edges && `edges where ${edges}`,
    vertices && `vertices where ${vertices}`,
    weight && `weighted by ${weight}`,
    merge && `merged by ${merge}`,
    undirected && "undirected",
    reverse && "reversed",
  ];
  return parts.filter(Boolean).join(" · ") || "the whole graph";
}

// In the largest of the units, which are listed from the smallest, that the value reaches.
function measure(value, units) {
  const [size, name] = units.findLast(([size]) => value >= size) ?? units[0];
  return `${(value / size).toLocaleString("en", { maximumSignificantDigits: 3 })}\u00a0${name}`;
}

export const bytes = (value) => measure(value, ["B", "KiB", "MiB", "GiB", "TiB"].map((name, at) => [1024 ** at, name]));
export const time = (seconds) =>
  seconds === 0 ? "0\u00a0s" : measure(seconds, [[1e-6, "µs"], [1e-3, "ms"], [1, "s"], [60, "min"], [3600, "h"], [86400, "days"]]);
