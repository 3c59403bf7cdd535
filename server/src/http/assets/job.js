// One job: its steps as they happen, and then its figures or its error.

import { chart } from "./chart.js";
import { brief, bytes, count, error, heading, note, percent, row, styled, time, viewInWords } from "./parts.js";

export function job(facts) {
  if (facts.problem) return [heading("Job"), error(facts.problem)];
  const { id, algorithm, graph, state, steps, seconds, done, elapsed } = facts;
  const figures = [...facts.arguments, ...facts.summary].map(([name, value]) => ` · ${name} ${brief(value)}`);
  if (state === "succeeded") figures.unshift(` in ${time(seconds)}`);
  if (state === "running" && done != null) figures.unshift(`, ${percent(done)} done`);
  if (elapsed != null) figures.unshift(`, ${time(elapsed)} since it was submitted`);
  return [
    heading(`Job ${id}: ${algorithm} on ${graph}`),
    note(styled(state), figures),
    ...subject(facts),
    ...work(facts),
    ...(facts.error ? [error(facts.error)] : []),
    ...facts.warnings.map((warning) => note(`Warning: ${warning}`)),
    row(plots(steps)),
    ...(steps.length ? [note(styled("sparse", "■ push (sparse)"), " \u2003", styled("dense", "■ pull (dense)"))] : []),
    ...plan(facts),
  ];
}

function subject({ version, view, saved }) {
  const parts = [
    version > 1 && `Version ${count(version)} of the graph`,
    view && `View: ${viewInWords(view)}`,
    saved.length && `Saved as ${saved.join(", ")}`,
  ];
  return parts.filter(Boolean).map((part) => note(part));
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
