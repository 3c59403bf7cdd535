// Asks the server for its state every second, and redraws the sections that have changed.

import { job } from "./job.js";
import { GRAPH_MARK, graphs, history, memory, queue, workers } from "./overview.js";
import { time } from "./parts.js";
import { result } from "./result.js";

const PAUSE_MS = 1000;
const PATIENCE_MS = 15000;

class Refused extends Error {}

const byId = (id) => document.getElementById(id);
const drawn = new Map();
let kept = {};
let round = 0;
let timer;

async function ask(path) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`page/${path}`, { headers, signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.status === 401) throw new Refused();
  return response.ok ? response.json() : { problem: await response.text() };
}

async function askAboutJob(id) {
  const path = `jobs/${encodeURIComponent(id)}`;
  const facts = await ask(path);
  if (facts.state !== "succeeded") return [facts];
  // Finding the top rows is work for the workers, and they never change. A server that keeps nothing reuses ids.
  const key = `${id} ${facts.submitted}`;
  if (kept.key !== key || kept.top.problem) kept = { key, top: await ask(`${path}/top`) };
  return [facts, kept.top];
}

// Leaving an unchanged section alone keeps the reader's selection and focus.
function draw(id, render, facts) {
  const text = JSON.stringify(facts);
  if (drawn.get(id) === text) return;
  drawn.set(id, text);
  byId(id).hidden = !facts;
  byId(id).replaceChildren(...(facts ? render(facts) : []));
}

function chosenGraph() {
  if (!location.hash.startsWith(`#${GRAPH_MARK}`)) return null;
  // Unlike decodeURIComponent, this does not fail on an address that was cut short.
  return new URLSearchParams(location.hash.slice(1)).values().next().value;
}

function show(overview, samples, graph, [facts, top] = []) {
  const state = overview.ready ? "ready" : "the workers are not running";
  const restarts = overview.restarts ? ` · restarts of the workers: ${overview.restarts}` : "";
  byId("server").textContent = `${overview.version} · ${state} · up ${time(Math.ceil(overview.uptime))}${restarts}`;
  const lookUp = (vertex) => ask(`jobs/${facts.id}/vertices/=${encodeURIComponent(vertex)}`);
  draw("job", job, facts);
  draw("result", (both) => result(...both, lookUp), top && [facts, top]);
  draw("memory", memory, samples);
  draw("workers", workers, overview.workers);
  draw("queue", queue, [overview.queue, overview.tasks - overview.queue.length]);
  draw("graphs", graphs, overview.graphs);
  draw("history", history, [overview.history, overview.ended, graph]);
}

function complain(text) {
  Object.assign(byId("trouble"), { textContent: text, hidden: !text });
}

function askForToken() {
  complain(sessionStorage.getItem("token") ? "That is not this server's token." : "");
  sessionStorage.removeItem("token");
  for (const id of drawn.keys()) draw(id, null, null);
  byId("login").hidden = false;
  byId("token").focus();
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++round;
  try {
    const graph = chosenGraph();
    const overview = await ask(graph ? `overview/=${encodeURIComponent(graph)}` : "overview");
    const samples = await ask("memory");
    const likeliest = overview.queue.find((one) => !graph || one.graph === graph) ?? overview.history[0];
    const id = (graph == null && location.hash.slice(1)) || likeliest?.id;
    const chosen = id ? await askAboutJob(id) : [];
    if (mine !== round) return;
    show(overview, samples, graph || null, chosen);
    complain("");
  } catch (failure) {
    if (mine !== round) return;
    if (failure instanceof Refused) return askForToken();
    complain("The server does not answer, so this may be out of date. Trying again.");
  }
  // A hidden tab gets no frames, and so asks nothing.
  timer = setTimeout(() => requestAnimationFrame(() => mine === round && refresh()), PAUSE_MS);
}

byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  event.target.reset();
  event.target.hidden = true;
  refresh();
});
addEventListener("hashchange", () => {
  refresh().then(() => (chosenGraph() ? byId("history").scrollIntoView() : scrollTo(0, 0)));
});
refresh();
