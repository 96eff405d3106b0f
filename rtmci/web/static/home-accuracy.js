// "Accuracy here": a model on the clinic's own people, and models of the clinic's own.

import { html } from "./dom.js";
import { figure, groups, modelName, OUTCOMES, people, sinceWords, table } from "./home-accuracy-figures.js";
import { address, get, post, upload } from "./home-api.js";
import { confirmed } from "./home-dialog.js";
import { busy, button, count, field, heading, muted, notice, two, when } from "./home-parts.js";

const POLL_MS = 500;
const WITHDRAWN = "What stood here was deleted, because a visit or a participant has since been erased. Do it again.";
const SIDES = [["patients", "Patients"], ["controls", "Controls"], ["", "Neither"]];
const STEPS = { Reading: "Reading the visits", Scoring: "Scoring the visits", Features: "Measuring the EEG" };
const CAPS = [["", "All that we record"], ["cap19", "The standard 19"], ["cap16", "The 16 of a Cyton with Daisy"], ["cap8", "The 8 of a Cyton"]];
const SPECIFICITIES = [[0.9, "90%"], [0.8, "80%"], [0.95, "95%"]];

const card = (title, text, ...parts) => html("section", { class: "card" }, html("h2", {}, title), html("p", { class: "lead" }, text), ...parts);
const control = (label) => label.querySelector("select");
const testTag = ({ simulated }) => when(simulated, " ", html("span", { class: "tag test" }, "test signal"));

function diagnosisTable({ diagnoses, undiagnosed, packs, problem }, sides) {
  const choice = (label, at) => {
    const radios = SIDES.map(([side, title]) => {
      const radio = html("input", { type: "radio", name: `side-${at}` });
      radio.checked = sides.get(label) === side;
      radio.addEventListener("change", () => sides.set(label, side));
      return html("label", {}, radio, title);
    });
    return html("div", { class: "sides", role: "radiogroup", "aria-label": label }, ...radios);
  };
  const rows = diagnoses.map((each, at) => [each.label, `${each.here}`, ...when(packs.length, `${each.packs}`), choice(each.label, at)]);
  const missing = `${people(undiagnosed)} with no diagnosis cannot be counted. Type it on their page, which you reach from Sessions.`;
  return [
    ...when(problem, notice(problem, "alarm")),
    rows.length ? table("Diagnoses", ["Diagnosis", "People here", ...when(packs.length, "In packs"), "Counts as"], rows) : notice("No diagnosis has been typed yet.", "plain"),
    ...when(undiagnosed, html("p", {}, muted(missing))),
  ];
}

function origin(model) {
  if (model.problem) return html("span", { class: "caution" }, model.problem);
  const { calibrated, clinics, name } = model;
  if (calibrated) return `${calibrated.calibrated_from}, calibrated on ${count(calibrated.n, "control")} here`;
  return name ? groups(model) + (clinics.length ? ` of ${clinics.join(", ")}` : "") : "Dementia against healthy ageing, at another clinic";
}

const remark = (text) => when(text, html("br"), html("small", { class: "caution" }, text));
const changes = ({ name, since }) => (name && since === null ? "Its file does not say whether its people have since changed." : sinceWords(since));

function removal(kind, { name, id }, text, done) {
  const act = async () => done(await post(["accuracy", `remove_${kind}`], { name, id }));
  const ask = () => confirmed({ title: `Remove ${name}?`, text, button: "Remove", danger: true, act });
  return button("Remove", ask, { class: "small quiet danger", "aria-label": `Remove ${name}` });
}

function modelTable({ models, in_use: chosen, in_use_missing: missing, given_models: given }, show) {
  const used = missing ? null : chosen;
  const row = (model) => {
    const { name, id, problem } = model;
    const use = (node) => busy(node, "Use", async () => show(await post(["accuracy", "use_model"], { name, id }), true));
    const mark = html("span", { class: "pill clear", tabindex: -1 }, given.length ? "Chosen" : "In use");
    const choose = name === used ? [mark] : when(!problem, button("Use", use, { class: "small", "aria-label": `Use ${modelName(name)}` }));
    const copy = html("a", { href: address(["accuracy", "models", name]), download: `${name}.rtmci`, "aria-label": `Save a copy of ${name}` }, "Save a copy");
    const more = when(name, copy, ...when(name !== used, removal("model", model, "It is deleted for every station. Results that it gave are kept.", show)));
    return [[modelName(name), ...testTag(model)], [origin(model), ...remark(changes(model))], problem ? "" : [...figure(model, "auc"), ...remark(model.at_chance && "Did not beat chance")], problem ? "" : two(model.threshold), choose, more];
  };
  return [
    ...when(given.length, notice(`rtmci was started with the model ${given.join(" and ")}. That is used, whatever you choose here, until it is started without.`)),
    ...when(missing, notice(`This station's model, ${chosen}, is missing or has been replaced. No session can start until you choose another.`, "alarm")),
    table("Models", ["Model", "Learned from", "AUC, validated", "Threshold", "At this station", "File"], models.map(row)),
  ];
}

function packTable({ packs }, show) {
  const labels = (pack) => Object.entries(pack.labels).map(([label, number]) => `${label} (${number})`).join(", ");
  const rows = packs.map((pack) => [
    [pack.name, ...testTag(pack)],
    pack.problem ? html("span", { class: "caution" }, pack.problem) : labels(pack),
    `${pack.channels?.length ?? ""}`,
    removal("pack", pack, "The pack is deleted. Models that learned from it are kept.", show),
  ]);
  return when(rows.length, table("Other clinics' packs", ["Clinic", "People", "Electrodes", "File"], rows));
}

/** The place where one kind of work shows its progress, and then its outcome. */
function workPlace(kind, cancel) {
  const [words, bar] = [html("span"), html("progress", { "aria-label": "Progress" })];
  const working = html("div", { class: "working", hidden: "" }, words, bar, button("Cancel", cancel, { class: "small" }));
  const [said, outcome] = [html("div", { role: "status" }), html("div", { class: "found" })];
  let shown = null;
  function show(state = {}) {
    const { status, step, done, total, error } = state;
    working.hidden = status !== "running";
    words.textContent = step ? `${STEPS[step] ?? "Testing the model"}: ${done} of ${total}` : "Starting…";
    if (total) Object.assign(bar, { max: total, value: done });
    else bar.removeAttribute("value");
    const key = status === "running" ? status : JSON.stringify(state);
    if (key === shown) return;
    shown = key;
    const outdated = sinceWords(state.since);
    const finished = outdated ? notice(`This is out of date. ${outdated} Do it again.`) : html("span", { class: "unseen" }, "Finished.");
    const news = { failed: notice(error, "alarm"), cancelled: notice("Cancelled.", "plain"), withdrawn: notice(WITHDRAWN), done: finished };
    said.replaceChildren(...when(status in news, news[status]));
    outcome.replaceChildren(...(status === "done" ? OUTCOMES[kind](state.outcome, state.since) : []));
  }
  return { show, parts: [working, said, outcome] };
}

export async function showAccuracy(view) {
  const sides = new Map();
  const [diagnoses, models, packs, added] = [html("div"), html("div"), html("div"), html("div", { role: "status" })];
  const [tried, base] = [field("Model to measure", "tried", { choices: [] }), field("Model to calibrate", "base", { choices: [] })];
  const specificity = field("Controls not to flag", "specificity", { choices: SPECIFICITIES });
  const cap = field("Electrodes", "cap", { choices: CAPS });
  const cancel = (node) => busy(node, "Cancel", async () => showWork(await post(["accuracy", "cancel"])));
  const places = Object.fromEntries(Object.keys(OUTCOMES).map((kind) => [kind, workPlace(kind, cancel)]));
  const starters = [];
  let [timer, running] = [null, false];

  function starter(kind, title, settings = () => ({})) {
    const chosen = (wanted) => [...sides].filter(([, side]) => side === wanted).map(([label]) => label);
    const start = async () => {
      if (running) return;
      const order = { kind, patients: chosen("patients"), controls: chosen("controls"), ...settings() };
      await post(["accuracy", "work"], order).then(showWork, (error) => places[kind].show({ status: "failed", error: error.message }));
    };
    starters.push(button(title, start, { class: "primary" }));
    return starters.at(-1);
  }

  async function poll() {
    if (!view.isConnected) return;
    try {
      const work = await get(["accuracy", "work"]);
      if (Object.values(work).some(({ status }) => status === "running")) showWork(work);
      else show(await get(["accuracy"]));
    } catch (error) {
      showWork({ [running]: { status: "failed", error: error.message } });
    }
  }

  function showWork(work) {
    running = Object.keys(work).find((kind) => work[kind].status === "running");
    for (const [kind, place] of Object.entries(places)) place.show(work[kind]);
    for (const node of starters) node.ariaDisabled = Boolean(running);
    clearTimeout(timer);
    if (running) timer = setTimeout(poll, POLL_MS);
  }

  function show(all, chose = false) {
    const before = new Map(sides);
    sides.clear();
    for (const { label, side } of all.diagnoses) sides.set(label, before.get(label) ?? side);
    diagnoses.replaceChildren(...diagnosisTable(all, sides));
    models.replaceChildren(...modelTable(all, show));
    packs.replaceChildren(...packTable(all, show));
    const names = all.models.filter(({ problem }) => !problem).map(({ name }) => name);
    for (const select of [tried, base].map(control)) {
      const kept = select.options.length && !chose ? select.value : all.in_use;
      select.replaceChildren(...names.map((name) => html("option", { value: name }, modelName(name))));
      select.value = names.includes(kept) ? kept : "";
    }
    if (chose) models.querySelector(".pill")?.focus();
    showWork(all.work);
  }

  const picker = html("input", { type: "file", multiple: "", hidden: "" });
  picker.addEventListener("change", async () => {
    const said = [];
    for (const file of [...picker.files]) {
      const sent = upload(file, () => {}, ["accuracy", "packs"]);
      said.push(await sent.then(() => notice(`${file.name} was added. Choose above what its diagnoses count as.`, "plain"), (error) => notice(error.message, "alarm")));
    }
    picker.value = "";
    await get(["accuracy"]).then(show, (error) => said.push(notice(error.message, "alarm")));
    added.replaceChildren(...said);
  });

  const ask = (...parts) => html("div", { class: "ask" }, ...parts);
  const parts = [
    html("div", { class: "title" }, html("div", {}, heading("Accuracy here"), html("p", { class: "muted" }, "You can go on recording while this page works. Nothing here changes a stored result."))),
    card("Patients and controls", "Choose which diagnoses the model should flag, and which it should not.", diagnoses),
    card("Measure a model", "Every visit of these people is scored anew, and the flags are compared with the diagnoses.", ask(tried, starter("measure", "Measure", () => ({ model: control(tried).value }))), ...places.measure.parts),
    card("Calibrate a model", "Sets a model's threshold and healthy ranges from your controls. It needs at least 5, and about 140 to be dependable.", ask(base, specificity, starter("calibrate", "Calibrate", () => ({ model: control(base).value, specificity: Number(control(specificity).value) }))), ...places.calibrate.parts),
    card("Train your own model", "Learns from your patients and controls, and from the packs that other clinics have sent you. It needs at least 4 of each, and tens to be useful.", packs, ask(starter("train", "Train"), button("Add another clinic's pack", () => picker.click()), picker), added, ...places.train.parts),
    card("The model that this station uses", "It scores new sessions and recordings from the moment that you choose it.", models),
    card("Share with other clinics", "A pack holds each person's EEG measures, diagnosis and age, so that others can train on them too. It holds no EEG, code, date or note, but it is still health data: send it only where your consent forms and rules allow.", ask(cap, starter("pack", "Make a pack", () => ({ cap: control(cap).value }))), ...places.pack.parts),
  ];
  show(await get(["accuracy"]));
  view.classList.add("accuracy");
  view.append(...parts);
}
