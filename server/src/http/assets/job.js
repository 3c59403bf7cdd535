// One job: its steps as they happen, and then its top results or its error.

import { chart } from "./chart.js";
import { bytes, count, element, error, heading, note, percent, row, styled, table, time } from "./parts.js";

// Reals are cut to what a reader takes in; all else comes as text.
const brief = (value) => (typeof value === "number" && value % 1 ? Number(value.toPrecision(6)) : value);

export function job([facts, top]) {
  if (facts.problem) return [heading("Job"), error(facts.problem)];
  const { id, algorithm, graph, state, steps, seconds, done } = facts;
  const figures = [...facts.arguments, ...facts.summary].map(([name, value]) => ` · ${name} ${brief(value)}`);
  if (state === "succeeded") figures.unshift(` in ${time(seconds)}`);
  if (state === "running" && done != null) figures.unshift(`, ${percent(done)} done`);
  return [
    heading(`Job ${id}: ${algorithm} on ${graph}`),
    note(styled(state), figures),
    ...work(facts),
    ...(facts.error ? [error(facts.error)] : []),
    ...facts.warnings.map((warning) => note(`Warning: ${warning}`)),
    row(plots(steps), top && results(top)),
    ...(steps.length ? [note(styled("sparse", "■ push (sparse)"), " \u2003", styled("dense", "■ pull (dense)"))] : []),
    ...plan(facts),
  ];
}

function work({ disk: [read, written], shares: [cpu, device, exchange] }) {
  if (read) return [note(`Disk: ${bytes(read)} read, ${bytes(written)} written`)];
  return device ? [note(`CPUs ${time(cpu)} · devices ${time(device)} · exchange ${time(exchange)}`)] : [];
}

function plan({ methods, choices }) {
  const totals = methods.map(([method, steps, seconds]) => `${method} (${count(steps)} in ${time(seconds)})`);
  return [
    ...(totals.length ? [note(`Steps by method: ${totals.join(" · ")}`)] : []),
    ...choices.map(([subject, method, reason]) => note(`Chosen for ${subject}: ${method} (${reason})`)),
  ];
}

function plots(steps) {
  if (!steps.length) return [];
  const name = (first, last) => (last > first ? `steps ${count(first)} to ${count(last)}` : `step ${count(first)}`);
  // A long run's later steps come summed in groups, whose means compare with single steps.
  const bars = (figure) =>
    steps.map(([first, merged, kind, active, seconds, method]) => ({
      kind,
      value: { active, seconds }[figure] / merged,
      label: name(first, first + merged - 1) + (method && `, ${method}`),
    }));
  return [
    chart("Active vertices", bars("active"), count, { logarithmic: true }),
    chart("Time per step", bars("seconds"), time),
  ];
}

function results({ columns, rows, problem }) {
  const content = problem ? note(problem) : table(columns, rows.map((cells) => cells.map(brief)));
  return element("div", { id: "top" }, element("p", {}, "Top results"), content);
}
