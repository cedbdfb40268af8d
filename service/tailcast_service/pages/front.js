"use strict";
// Users' text reaches the page only as text nodes, and a command only through `quoted`.

const $ = (id) => document.getElementById(id);
const KINDS = ["forecast", "backtest", "comparison", "run"];
const UNFINISHED = ["queued", "running"];
const RIVALS = {
  historical: { type: "historical" },
  riskmetrics: { mean: "zero", volatility: "ewma", distribution: "normal" },
  "garch:student": { volatility: "garch", distribution: "student" },
  "gjr:skew_student": { volatility: "gjr", distribution: "skew_student" },
  auto: { type: "auto" },
};
const state = { key: sessionStorage.getItem("key"), datasets: new Map(), uploadCalls: new Map(), watched: null };

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Calls

class Problem extends Error {
  constructor(body) {
    super(body.detail);
    this.body = body;
  }
}

async function call(path, options = {}) {
  const headers = { ...options.headers, ...(state.key && { Authorization: `Bearer ${state.key}` }) };
  const answer = await fetch(path, { ...options, headers });
  if (answer.ok) return answer;
  if (answer.status === 401) $("sign-in").hidden = false;
  const isProblem = (answer.headers.get("Content-Type") || "").includes("json");
  throw new Problem(isProblem ? await answer.json() : { detail: `The server answered ${answer.status}.` });
}

const json = async (path, options) => (await call(path, options)).json();
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function curl(path, ...words) {
  const key = state.key ? ['-H "Authorization: Bearer $KEY"'] : [];
  return ["curl -sS --fail-with-body", quoted(new URL(path, location.href).href), ...key, ...words].join(" ");
}

// Makes a listener that shows what goes wrong.
const shown = (action) => async (event) => {
  event?.preventDefault();
  $("error").hidden = true;
  try {
    await action(event);
  } catch (error) {
    Object.assign($("error"), { hidden: false, textContent: error.message });
  }
};

// Data

function remember(dataset, name) {
  const columns = dataset.columns.slice(0, 3).join(", ") + (dataset.columns.length > 3 ? ", …" : "");
  [...$("dataset").options].find((option) => option.value === dataset.id)?.remove();
  state.datasets.set(dataset.id, dataset);
  $("dataset").append(element("option", { value: dataset.id }, `${name || dataset.name || dataset.id}: ${columns}`));
}

function describe() {
  const dataset = state.datasets.get($("dataset").value);
  if (!dataset) return;
  const { columns, first_date: first, last_date: last } = dataset;
  const all = columns.length > 1 ? [element("option", { value: "" }, `All ${columns.length}, in equal weights`)] : [];
  $("column").replaceChildren(...all, ...columns.map((name) => element("option", { value: name }, name)));
  const size = `${dataset.rows.toLocaleString("en")} rows of ${dataset.values}${first ? `, ${first} to ${last}` : ""}.`;
  $("about").textContent = [size, ...dataset.notes].join(" ");
  const warnings = dataset.warnings.map(({ severity, message }) => element("li", { className: severity }, message));
  $("data-warnings").replaceChildren(...warnings);
}

async function upload(file, answers = []) {
  const path = `v1/datasets${answers.length ? `?${new URLSearchParams(answers)}` : ""}`;
  $("question").hidden = $("go").disabled = true;
  $("about").textContent = `Reading ${file.name}…`;
  $("data-warnings").replaceChildren();
  $("dataset").value = "";
  $("column").replaceChildren();
  try {
    const dataset = await json(path, { method: "POST", body: new Blob([file]) });
    state.uploadCalls.set(dataset.id, curl(path, "--data-binary", quoted(`@${file.name}`)));
    remember(dataset, file.name);
    $("dataset").value = dataset.id;
    describe();
  } catch (error) {
    $("about").textContent = "";
    const [where, parameter] = error.body?.errors?.[0].loc || [];
    if (where !== "query") throw error;
    const others = answers.filter(([name]) => name !== parameter);
    ask(error.body, parameter, (values) => upload(file, [...others, ...values.map((value) => [parameter, value])]));
  } finally {
    $("go").disabled = false;
  }
}

function ask(problem, parameter, answer) {
  const button = (text, values) => element("button", { type: "button", onclick: shown(() => answer(values())) }, text);
  const choices = problem.errors[0].choices || [];
  let controls;
  if (!choices.length) {
    const input = element("input", { type: "text" });
    controls = [element("label", {}, `${parameter} `, input), button("Read it so", () => [input.value])];
  } else if (parameter === "columns") {
    const boxes = choices.map((value) => element("input", { type: "checkbox", value }));
    const ticked = () => boxes.filter((box) => box.checked).map((box) => box.value);
    controls = [...boxes.map((box) => element("label", {}, box, ` ${box.value}`)), button("Read these", ticked)];
  } else {
    controls = choices.map((value) => button(`${parameter} = ${value}`, () => [value]));
  }
  $("question").replaceChildren(element("p", {}, problem.detail), ...controls);
  $("question").hidden = false;
}

// Jobs

const chosenKind = () => $("job").elements.kind.value;

async function request(kind, dataset) {
  const data = { dataset_id: dataset.id };
  const label = $("dataset").selectedOptions[0].textContent.split(": ")[0].slice(0, 100).toWellFormed();
  if (kind === "run") {
    const [file] = $("positions").files;
    if (!file) throw new Error("A run needs a file of positions. Add one above.");
    const book = await json("v1/positions", { method: "POST", body: new Blob([file]) });
    return { data, ...book, horizons: [1, 10], contributions: true };
  }
  if ($("column").value && dataset.columns.length > 1) data.columns = [$("column").value];
  if (kind === "forecast") {
    const value = $("value").valueAsNumber;
    return { label, data, model: RIVALS.auto, horizons: [1, 10], ...(value > 0 && { portfolio: { value } }) };
  }
  const window = Math.min(1000, Math.floor(dataset.rows / 2));
  if (kind === "backtest") return { label, data, window, model: RIVALS.auto };
  return { label, data, window, models: Object.entries(RIVALS).map(([name, model]) => ({ name, model })) };
}

async function submit() {
  const dataset = state.datasets.get($("dataset").value);
  if (!dataset) throw new Error("Drop a file or pick a dataset first, and answer any question about it.");
  const kind = chosenKind();
  const body = JSON.stringify(await request(kind, dataset));
  const made = curl(`v1/${kind}s?view=summary`, "-H 'Content-Type: application/json' -d", quoted(body));
  $("curl").textContent = [state.uploadCalls.get(dataset.id), made].filter(Boolean).join("\n\n");
  $("calls").hidden = false;
  $("outcome").hidden = true;
  const headers = { "Content-Type": "application/json" };
  await follow(await json(`v1/${kind}s?wait=0&view=summary`, { method: "POST", headers, body }));
}

async function follow(job) {
  const path = `v1/${job.kind}s/${job.id}`;
  const watch = (state.watched = { path });
  $("outcome").hidden = true;
  $("working").hidden = false;
  try {
    while (UNFINISHED.includes(job.status) && state.watched === watch) {
      $("progress").value = job.progress;
      $("status").textContent = `The ${job.kind} is ${job.status}: ${Math.round(100 * job.progress)}%.`;
      job = await json(`${path}?wait=1&view=summary`);
    }
    if (state.watched !== watch) return;
    await listJobs();
    if (job.status !== "succeeded") throw new Error(job.error?.detail || "The job was cancelled.");
    $("status").textContent = "Drawing the report.";
    const page = await (await call(`${path}/report`)).text();
    if (state.watched === watch) showReport(page, job.id);
  } finally {
    if (state.watched === watch) $("working").hidden = true;
  }
}

function showReport(page, id) {
  $("report").srcdoc = page;
  URL.revokeObjectURL($("save").href);
  Object.assign($("save"), { href: URL.createObjectURL(new Blob([page])), download: `${id}.html` });
  $("outcome").hidden = false;
  $("outcome").scrollIntoView();
}

async function listJobs() {
  const pages = await Promise.all(KINDS.map((kind) => json(`v1/${kind}s?limit=5`)));
  const jobs = pages.flatMap((page) => page.items).sort((a, b) => b.created_at.localeCompare(a.created_at));
  const rows = jobs.slice(0, 12).map((job) => {
    const open = shown(() => {
      $("calls").hidden = true;
      return follow(job);
    });
    const button = element("button", { type: "button", className: "plain", onclick: open }, "Open");
    const cells = [new Date(job.created_at).toLocaleString(), job.kind, job.label || "", job.status, button];
    return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  });
  const none = element("tr", {}, element("td", { colSpan: 5, className: "soft" }, "None yet."));
  $("recent").replaceChildren(...(rows.length ? rows : [none]));
}

async function load() {
  const [sample, page] = await Promise.all([json("v1/datasets/sample"), json("v1/datasets?limit=30")]);
  $("sign-in").hidden = true;
  $("dataset").replaceChildren();
  [sample, ...page.items.filter(({ id }) => id !== sample.id)].forEach((dataset) => remember(dataset));
  describe();
  await listJobs();
}

// Wiring

function showKind() {
  $("value-label").hidden = chosenKind() !== "forecast";
  $("column").disabled = chosenKind() === "run";
}

for (const zone of document.querySelectorAll(".drop")) {
  zone.ondragover = (event) => {
    event.preventDefault();
    zone.classList.add("over");
  };
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    zone.control.files = event.dataTransfer.files;
    zone.control.dispatchEvent(new Event("change", { bubbles: true }));
  };
}
$("prices").onchange = shown(() => $("prices").files.length && upload($("prices").files[0]));
$("positions").onchange = () => ($("job").elements.kind.value = "run");
$("dataset").onchange = () => {
  $("question").hidden = true;
  describe();
};
$("job").onchange = showKind;
$("job").onsubmit = shown(submit);
$("cancel").onclick = shown(() => call(`${state.watched.path}/cancel`, { method: "POST" }));
$("sign-in").onsubmit = shown(() => {
  sessionStorage.setItem("key", (state.key = $("key").value.trim()));
  return load();
});
showKind();
shown(load)();
