// A look at a job's result: its top rows, how its values are spread, and any vertex that the reader asks for.

import { chart } from "./chart.js";
import { brief, count, element, heading, note, row, table } from "./parts.js";

export function result({ rows, histogram, largest }, top, lookUp) {
  const best = element("div", { id: "top" }, element("p", {}, "Top results"), listed(top));
  const parts = [best, spread(histogram), groups(largest), top.problem ? null : search(lookUp)];
  return [heading(`Result: ${count(rows)} ${rows === 1 ? "row" : "rows"}`), row(parts)];
}

function listed({ columns, rows, problem }) {
  return problem ? note(problem) : table(columns, rows.map((cells) => cells.map(brief)));
}

function spread(bins) {
  if (!Array.isArray(bins?.[0])) return null;
  const bars = bins.map(([least, value]) => ({ value: Number(value), label: `from ${brief(least)}` }));
  return chart("Vertices by value", bars, count, { logarithmic: true });
}

function groups(largest) {
  if (!largest?.length) return null;
  return chart("The largest groups", largest.map(([label, size]) => ({ value: Number(size), label })), count);
}

function search(lookUp) {
  const field = element("input", { id: "vertex", required: true, autocomplete: "off" });
  const found = element("div", { id: "found", role: "status" });
  const onsubmit = async (event) => {
    event.preventDefault();
    found.replaceChildren(listed(await lookUp(field.value).catch(() => ({ problem: "The server did not answer." }))));
  };
  return element("form", { onsubmit }, element("label", { htmlFor: "vertex" }, "Look a vertex up by its id"), field, found);
}
