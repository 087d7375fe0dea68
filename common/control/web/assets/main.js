// Asks the daemon, again and again, and keeps the page up to date.

import {draw} from "./drawing.js";
import {GROUP_COLUMNS, INTERFACE_COLUMNS, NEIGHBOUR_COLUMNS, ROUTE_COLUMNS, count, duration, make,
        routeName, show, showTable} from "./tables.js";

const REFRESH_MS = 2000, PATIENCE_MS = 60000;
// A big table is asked for less often, since the daemon has routing to do.
const PAUSE_FOR_EACH_ROUTE_MS = 1;
const PAGE_ROWS = 50, MOST_ROWS = 200, MOST_EVENTS = 100, MOST_ROUTE_EVENTS = 10;

const $ = id => document.getElementById(id);
const state = {neighbours: [], routes: [], nextHops: null, logged: [], noticed: [], page: 0};

// An answer is a JSON object on each line, and then "ok" or "error CAUSE".
async function ask(path, options = {}) {
  const response = await fetch(`api/${path}`, {signal: AbortSignal.timeout(PATIENCE_MS), ...options});
  const lines = (await response.text()).split("\n").filter(Boolean);
  const ending = lines.pop() ?? "";
  if (ending !== "ok")
    throw Object.assign(new Error(ending.startsWith("error ") ? ending.slice(6) : "the answer was cut short"),
                        {status: response.status});
  return lines.map(line => JSON.parse(line));
}

function sortKey(prefix) {
  const [address, length] = prefix.split("/");
  const [head, tail = []] = address.split("::").map(half => half.split(/[.:]/).filter(Boolean));
  const zeroes = address.includes("::") ? Array(8 - head.length - tail.length).fill("0") : [];
  return [address.includes(":") ? "6" : "4", ...head, ...zeroes, ...tail, length]
    .map(part => part.padStart(4, "0")).join("");
}

const byKey = (a, b) => (a.key > b.key) - (a.key < b.key);

function showEvents() {
  const events = [...state.logged, ...state.noticed].sort((a, b) => a.at - b.at).reverse();
  show($("events"), events.slice(0, MOST_EVENTS).map(event =>
    make("li", event.is_trouble ? {class: "bad"} : {},
      make("time", {}, new Date(event.at).toLocaleTimeString("en-GB")), make("span", {}, event.text))));
}

function noticeRouteChanges() {
  const before = state.nextHops;
  const now = state.nextHops = new Map(state.routes.filter(route => route.state === "installed")
    .map(route => [`${route.protocol} route to ${routeName(route)}`, `${route.via} on ${route.interface}`]));
  if (!before)
    return;
  const texts = [
    ...[...now].filter(([name, hop]) => before.get(name) !== hop)
      .map(([name, hop]) => `${before.has(name) ? "changed" : "new"} ${name} via ${hop}`),
    ...[...before.keys()].filter(name => !now.has(name)).map(name => `lost the ${name}`)];
  for (const text of texts.length > MOST_ROUTE_EVENTS ? [`${count(texts.length, "route")} changed`] : texts)
    state.noticed.push({at: Date.now(), text});
  state.noticed = state.noticed.slice(-MOST_EVENTS);
}

function showRoutes() {
  const words = $("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const validity = $("validity").value;
  const routes = state.routes.filter(route => (!validity || String(route.valid) === validity) &&
                                              words.every(word => route.words.includes(word)));
  state.page = Math.max(0, Math.min(state.page, Math.ceil(routes.length / PAGE_ROWS) - 1));
  const first = state.page * PAGE_ROWS, shown = routes.slice(first, first + PAGE_ROWS);
  showTable($("routes"), ROUTE_COLUMNS, shown, state.routes.length ? "No route matches." : "There are none.");
  $("range").textContent = `${first + Math.min(shown.length, 1)}–${first + shown.length} of ` +
                           routes.length.toLocaleString("en");
  $("earlier").disabled = first === 0;
  $("later").disabled = first + shown.length >= routes.length;
}

function showFirst(id, columns, records, whenEmpty) {
  showTable($(id), columns, records.slice(0, MOST_ROWS), whenEmpty);
  $(`more-${id}`).textContent =
    records.length > MOST_ROWS ? `dvmeshctl ${id} lists all ${records.length}.` : "";
}

const redraw = () => draw($("drawing"), state.neighbours, state.routes);

async function refreshRoutes() {
  state.routes = (await ask("routes")).map(route => ({...route, key: sortKey(route.prefix),
    words: [route.prefix, route.from, route.via, route.interface, route.protocol, route.state]
      .join(" ").toLowerCase()})).sort(byKey);
  noticeRouteChanges();
  showRoutes();
  showEvents();
  redraw();
}

async function refreshNode() {
  const [[status], interfaces, neighbours, groups, qualities, logged] = await Promise.all(
    ["status", "interfaces", "neighbours", "groups", "qualities", "events"].map(path => ask(path)));
  const pasts = new Map(qualities.map(each => [each.handle, each.qualities.split(" ").map(Number)]));

  $("host").textContent = status.host;
  document.title = `${status.host} · dvmesh`;
  $("summary").textContent = [`dvmesh ${status.version}`, `up ${duration(status.uptime_s)}`,
    count(status.neighbours, "neighbour"), `${count(status.kernel.routes, "route")} in the kernel`].join(" · ");
  state.neighbours = neighbours.map(each => ({...each, past: pasts.get(each.handle) ?? []}));
  state.logged = logged.map(event => ({...event, at: Date.now() - event.age_ms}));
  showFirst("neighbours", NEIGHBOUR_COLUMNS, state.neighbours, "None. AODV has none while it is idle.");
  showFirst("interfaces", INTERFACE_COLUMNS, interfaces, "No device matches the configuration.");
  $("multicast").hidden = !status.aodv?.multicast;
  showTable($("groups"), GROUP_COLUMNS,
    groups.map(each => ({...each, key: sortKey(`${each.group}/32`)})).sort(byKey),
    "This node has joined none, and relays none.");
  showEvents();
  redraw();
}

const troubles = new Map();

async function repeat(refresh, pauseMs) {
  for (;;) {
    if (!document.hidden) {
      await refresh().then(() => troubles.delete(refresh), error => troubles.set(refresh, error));
      const [trouble] = troubles.values();
      $("liveness").textContent = !trouble ? "● live" : trouble.status ? trouble.message : "no answer";
      $("liveness").className = trouble ? "bad" : "good";
      document.querySelector("main").classList.toggle("stale", Boolean(trouble));
    }
    await new Promise(resume => setTimeout(resume, troubles.size ? REFRESH_MS : pauseMs()));
  }
}

function showAnswer(kind, verdict, routes = [], sentences = []) {
  $("answer").hidden = false;
  $("verdict").className = kind;
  $("verdict").textContent = verdict;
  showTable($("found"), ROUTE_COLUMNS, routes);
  show($("explanation"), sentences.map(sentence => make("li", {}, sentence.text)));
}

// An address that takes no search may have a route all the same, which the explanation gives.
async function search(address) {
  const query = `?address=${encodeURIComponent(address)}`, token = $("token").value.trim();
  const sentences = () => ask(`explain${query}`);

  showAnswer("quiet", `Searching for ${address}…`, [], await sentences());
  try {
    const routes = await ask(`search${query}`,
      {method: "POST", headers: token ? {Authorization: `Bearer ${token}`} : {}});
    showAnswer("good", `Found ${address}.`, routes, await sentences());
  } catch (error) {
    const takesNone = /needs no search|cannot be searched/.test(error.message);
    $("token").hidden &&= error.status !== 401;
    showAnswer(takesNone ? "" : "bad", takesNone ? `${address} takes no search.` : error.message, [],
               await sentences());
  }
}

$("search").onsubmit = async event => {
  const button = event.target.querySelector("button"), address = $("address").value.trim();
  event.preventDefault();
  button.disabled = true;
  await search(address).catch(error => showAnswer("bad",
    error.status === 200 ? `${address} is not an IP address.` : error.message));
  button.disabled = false;
};

const turnTo = page => () => {
  state.page = page();
  showRoutes();
};
$("filter").oninput = $("validity").onchange = turnTo(() => 0);
$("earlier").onclick = turnTo(() => state.page - 1);
$("later").onclick = turnTo(() => state.page + 1);
addEventListener("resize", redraw);
repeat(refreshNode, () => REFRESH_MS);
repeat(refreshRoutes, () => REFRESH_MS + PAUSE_FOR_EACH_ROUTE_MS * state.routes.length);
