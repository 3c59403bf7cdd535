// The workers, the graphs and the lists of jobs. Each function gives the content of one section.

import { chart } from "./chart.js";
import { bytes, count, element, heading, note, percent, row, styled, table, time } from "./parts.js";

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

export function graphs(all) {
  const help = [note("No graph is loaded. To try one:"), element("pre", {}, FIRST_STEPS)];
  return [heading("Graphs"), ...(all.length ? all.map(graph) : help)];
}

function graph({ name, vertices, edges, directed, weighted, memory, disk, degrees, partitions, order, layouts }) {
  const facts = [`${count(vertices)} vertices`, `${count(edges)} edges`, directed ? "directed" : "undirected"];
  if (weighted) facts.push("weighted");
  facts.push(partitions.length ? bytes(memory) : "not on the workers at present");
  if (disk) facts.push(`${bytes(disk)} on disk`);
  const charts = row(distribution(degrees, directed), balance(partitions));
  const plan = order[0] ? note(`Vertex order: ${order[0]} (${order[1]}) · layouts: ${layouts.join(", ")}`) : null;
  return element("article", {}, element("h3", {}, name), note(facts.join(" · ")), plan, charts);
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
const basics = (job) => [element("a", { href: `#${job.id}` }, job.id), job.algorithm, job.graph, styled(job.state)];

export function queue([jobs, loads]) {
  const cells = (job) => [...basics(job), job.done == null ? "" : percent(job.done)];
  const content = [];
  if (jobs.length) content.push(table([...NAMES, "Done"], jobs.map(cells)));
  if (loads > 0) content.push(note(`Loads in progress or waiting: ${loads}`));
  return [heading("Queue"), ...(content.length ? content : [note("Nothing is running or waiting.")])];
}

export function history([jobs, ended]) {
  if (!jobs.length) return [heading("History"), note("No job has ended yet.")];
  const cells = (job) => [
    ...basics(job),
    job.state === "succeeded" ? time(job.seconds) : "",
    new Date(1000 * job.submitted).toLocaleString().replaceAll(" ", "\u00a0"),
  ];
  const more = ended > jobs.length ? [note(`The newest of ${count(ended)}; gemel jobs lists them all.`)] : [];
  return [heading("History"), table([...NAMES, "Time", "Submitted"], jobs.map(cells)), ...more];
}
