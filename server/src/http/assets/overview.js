// The workers, the graphs and the lists of jobs. Each function gives the content of one section.

import { chart } from "./chart.js";
import { bytes, count, element, heading, note, percent, row, styled, table, time, viewInWords } from "./parts.js";

const FIRST_STEPS = `gemel generate kronecker --scale 16 | gemel load social -
gemel run pagerank social`;

export function workers(all) {
  const cells = ({ rank, host, threads, alive, memory, limit }) => [
    rank,
    host,
    threads,
    alive ? `${bytes(memory)} of ${bytes(limit)}` : styled("failed", "lost"),
    element("meter", { max: limit, value: memory, ariaLabel: "Share of the memory in use" }),
  ];
  const list = table(["Rank", "Host", "Threads", "Memory", ""], all.map(cells));
  return [heading("Workers"), all.length ? list : note("Waiting for the workers to dial in.")];
}

export function memory({ period, samples }) {
  const age = (at) => (samples.length - 1 - at) * period;
  const bars = samples.map((value, at) => ({ value, label: age(at) ? `${time(age(at))} ago` : "now" }));
  return [heading("Memory"), ...(bars.length ? [chart("In use on all workers", bars, bytes)] : [])];
}

// The address names a job by its id, or a graph after this.
export const GRAPH_MARK = "graph=";
const jobsOf = (name, text) => element("a", { href: `#${GRAPH_MARK}${encodeURIComponent(name)}` }, text);

export function graphs(all) {
  const help = [note("No graph is loaded. To try one:"), element("pre", {}, FIRST_STEPS)];
  return [heading("Graphs"), ...(all.length ? all.map(graph) : help)];
}

function graph(given) {
  const { name, vertices, edges, directed, weighted, memory, disk, degrees, partitions, order, layouts } = given;
  const facts = [`${count(vertices)} vertices`, `${count(edges)} edges`, directed ? "directed" : "undirected"];
  if (weighted) facts.push("weighted");
  facts.push(partitions.length ? bytes(memory) : "not on the workers at present");
  if (disk) facts.push(`${bytes(disk)} on disk`);
  facts.push(`version ${count(given.version)}`);
  if (given.pending) facts.push(`updates that the next job builds in: ${count(given.pending)}`);
  const charts = row(distribution(degrees, directed), balance(partitions));
  const plan = order[0] ? note(`Vertex order: ${order[0]} (${order[1]}) · layouts: ${layouts.join(", ")}`) : null;
  const head = [element("h3", {}, name), note(facts.join(" · "), " · ", jobsOf(name, "its jobs"))];
  const kept = [properties("Edge", given.edgeProperties), properties("Vertex", given.vertexProperties)];
  return element("article", {}, head, kept, plan, charts, views(given.views));
}

function properties(kind, all) {
  return all.length ? note(`${kind} properties: ${all.map(([name, type]) => `${name} (${type})`).join(", ")}`) : null;
}

function views(all) {
  const cells = ({ view, vertices, edges, memory }) => [viewInWords(view ?? {}), count(vertices), count(edges), bytes(memory)];
  return all.length ? table(["Cached view", "Vertices", "Edges", "Memory"], all.map(cells)) : null;
}

function distribution(degrees, directed) {
  if (!degrees.length) return null;
  const label = (at) => (at < 2 ? `degree ${at}` : `${count(2 ** (at - 1))} to ${count(2 ** at - 1)}`);
  const bars = degrees.map((value, at) => ({ value, label: label(at) }));
  return chart(`Vertices by ${directed ? "out-degree" : "degree"}`, bars, count, { logarithmic: true });
}

function balance(partitions) {
  if (!partitions.length) return null;
  const bars = partitions.map(([worker, vertices, value, device]) => ({
    value,
    label: `worker ${worker}${device && ` (${device})`}, ${count(vertices)} vertices`,
  }));
  const mean = bars.reduce((sum, bar) => sum + bar.value, 0) / bars.length;
  const excess = bars.reduce((most, bar) => Math.max(most, bar.value / (mean || 1) - 1), 0);
  return chart(`Arcs by partition: at most ${percent(excess)} above the mean`, bars, count);
}

const NAMES = ["Job", "Algorithm", "Graph", "State"];
const basics = ({ id, algorithm, graph, state }) => [
  element("a", { href: `#${id}` }, id),
  algorithm,
  jobsOf(graph, graph),
  styled(state),
];

export function queue([jobs, loads]) {
  const cells = (job) => [...basics(job), time(job.elapsed ?? 0), job.done == null ? "" : percent(job.done)];
  const content = [];
  if (jobs.length) content.push(table([...NAMES, "Elapsed", "Done"], jobs.map(cells)));
  if (loads > 0) content.push(note(`Loads in progress or waiting: ${loads}`));
  return [heading("Queue"), ...(content.length ? content : [note("Nothing is running or waiting.")])];
}

export function history([jobs, ended, graph]) {
  const all = element("a", { href: "#" }, "Show the jobs of all graphs");
  const top = graph == null ? [heading("History")] : [heading(`History of ${graph}`), note(all)];
  if (!jobs.length) return [...top, note("No job has ended yet.")];
  const cells = (job) => [
    ...basics(job),
    job.state === "succeeded" ? time(job.seconds) : "",
    new Date(1000 * job.submitted).toLocaleString().replaceAll(" ", "\u00a0"),
  ];
  const more = ended > jobs.length ? [note(`The newest of ${count(ended)}; gemel jobs lists them all.`)] : [];
  return [...top, table([...NAMES, "Time", "Submitted"], jobs.map(cells)), ...more];
}
