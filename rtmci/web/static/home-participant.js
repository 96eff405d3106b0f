// One participant: scores and spectra across visits, details, and moving or removing.

import { html } from "./dom.js";
import { get, post, visitPath } from "./home-api.js";
import { restorer } from "./home-bin.js";
import { MOST_SCORES, MOST_SPECTRA, scoreChart, setupLetter, spectrumChart } from "./home-charts.js";
import { correct, uncorrectedResult } from "./home-correction.js";
import { personForm, visitForm } from "./home-details.js";
import { confirmed } from "./home-dialog.js";
import {
  bullets, busy, button, caveats, clock, count, day, facts, goTo, hasReport, heading, meaning, muted, notice, personAddress,
  examiner, firstResult, reportLink, scoreWords, showMessages, table, verdict, when,
} from "./home-parts.js";

const CHANGES = { real: "a real change", not_real: "no change beyond chance", unknown: "unknown" };
const TO_BIN = { bin: true };
const FROM_THE_BIN = "From there it can be restored, or purged for good.";
const RELOADS = { "data-reloads": "" };

const card = (title, aside, ...children) => html("section", { class: "card" }, html("h2", {}, title, ...when(aside, muted(aside))), ...children);
const setupWords = ({ model, electrodes }) => `${model}, ${count(electrodes, "electrode")}`;

function changeLine(since, { verdict: kind, text }) {
  return html("div", { class: `change ${kind}` }, html("b", {}, `${since}: ${CHANGES[kind]}`), html("p", {}, text));
}

function trends(visits) {
  const scored = visits.filter(({ state }) => state === "scored");
  const spectra = visits.filter(({ spectrum }) => spectrum);
  const [first, previous, last] = [scored[0], scored.at(-2), scored.at(-1)];
  const setups = [...new Map(scored.map((visit) => [visit.setup, visit])).values()];
  const mixed = setups.length > 1;
  const legend = setups.map((visit) => `${setupLetter(visit.setup)}: ${setupWords(visit)}`).join("; ");
  const latest = (all, most) => all.length > most && `the latest ${most} of ${all.length}`;
  const none = (text) => [html("p", { class: "muted none" }, text)];
  const scores = last ? scoreChart(scored.slice(-MOST_SCORES), mixed) : none("No visit has a score yet.");
  const curves = spectra.length ? spectrumChart(spectra.slice(-MOST_SPECTRA), mixed) : none("No visit has a spectrum yet.");
  const changes = [
    ...when(mixed, notice(`These visits differ in model or cap, which alone can move a score. ${legend}.`)),
    ...(previous ? [changeLine(`From visit ${previous.number} to visit ${last.number}`, last.change)] : []),
    ...(scored.length > 2 ? [changeLine(`From visit ${first.number} to visit ${last.number}`, last.change_since_first)] : []),
  ];
  return html(
    "div", { class: "trends" },
    card("Scores", latest(scored, MOST_SCORES), ...scores),
    card("Spectra", latest(spectra, MOST_SPECTRA) || "at the back of the head", ...curves),
    ...when(previous, card("Has the score changed?", "", ...changes)),
  );
}

async function move(visit, code) {
  let queried = null;
  const act = async (typed) => {
    const { query } = typed === queried ? {} : await get(["returning", { code: typed }]);
    queried = typed;
    if (query) throw new Error(`${query} To use it all the same, press Move the visit again.`);
    return post(visitPath(visit, "move"), { code: typed });
  };
  const done = await confirmed({
    title: `Move visit ${visit.number} to another code?`,
    text: `The session of ${day(visit.started)} leaves ${code}, with its recording, results, history and the visit's details. Sex, education and diagnosis stay with ${code}.`,
    asks: "The right code",
    hint: "A participant who is already here, or a new one.",
    button: "Move the visit",
    act,
  });
  if (done) goTo(personAddress(done.answer.person), `The visit of ${day(visit.started)} was moved here from ${code}.`, done.answer.warnings);
}

async function removeVisit(visit, code) {
  const done = await confirmed({
    title: `Remove visit ${visit.number} of ${code}?`,
    text: `The recording, results and details of ${day(visit.started)} go to the bin. ${FROM_THE_BIN}`,
    button: "Remove the visit",
    danger: true,
    act: () => post(visitPath(visit, "remove", TO_BIN)),
  });
  if (!done) return;
  const { person, warnings, bin } = done.answer;
  goTo(person ? personAddress(person) : "#/sessions", `The visit of ${code} on ${day(visit.started)} is in the bin.`, warnings, restorer(bin, "Undo"));
}

async function removePerson({ person, id, code, visits }) {
  const done = await confirmed({
    title: `Remove ${code}?`,
    text: `${code} goes to the bin, with ${count(visits.length, "visit")} and every detail. ${FROM_THE_BIN}`,
    asks: `Type ${code} to confirm`,
    button: "Remove the participant",
    danger: true,
    act: (typed) => post(["people", person, "remove", TO_BIN, id ? { id } : {}], { code: typed, shown: visits.map(({ session }) => session) }),
  });
  if (done) goTo("#/sessions", `${code} is in the bin.`, done.answer.warnings, restorer(done.answer.bin, "Undo"));
}

/** The log, the latest change first. A visit that has left is known by its folder's name. */
function logged(log, visits) {
  const numbers = new Map(visits.map(({ session, number }) => [session, `Visit ${number}`]));
  const row = ({ time, station, session, text }) => [html("span", {}, day(time), " ", muted(clock(time))), station, numbers.get(session) ?? session ?? "", text];
  return [html("h2", { class: "part" }, "Changes"), table("Changes", ["When", "Station", "Visit", "What was done"], log.map(row).reverse())];
}

function visitCard(visit, code, open) {
  const { state, task, faulty_names: faulty, differs = [], change } = visit;
  const warnings = visit.remarks;
  const score = (node) => busy(node, "Scoring…", async () => {
    const answer = await post(visitPath(visit, "score"));
    goTo(personAddress(visit.person), `Visit ${visit.number} now has a result.`, answer.warnings);
  });
  const examined = (said) => (said.length ? showMessages(said, "alarm") : goTo(personAddress(visit.person), `The background of visit ${visit.number} was examined. Its score is unchanged.`));
  const head = html(
    "summary", {},
    html("h3", {}, `Visit ${visit.number}`),
    html("span", { class: "date" }, day(visit.started), " ", muted(clock(visit.started))),
    html("span", { class: "figures" }, ...(state === "scored" ? scoreWords(visit) : [])),
    verdict(visit),
    ...firstResult(visit),
    ...uncorrectedResult(visit),
    ...when(differs.length, html("span", { class: "tag differs" }, `other ${differs.join(" and ")} than before`)),
    ...when(visit.details?.sedating_medicine === "yes", html("span", { class: "tag" }, "sedating medicine")),
    ...caveats(visit),
  );
  const found = facts([
    ["Model", visit.model],
    ["Threshold", state === "scored" && visit.shown.threshold],
    ["Clean signal", hasReport(visit) && `${Math.round(visit.clean_seconds)} s`],
    ["Bad electrodes", faulty && (faulty.join(", ") || "none")],
    ["Memory task", task && `${task.correct} of ${task.trials} right${task.valid === false ? ", not valid" : ""}`],
    ["Source", visit.source],
    ["Folder", `${visit.person}/${visit.session}`],
  ]);
  const reviewed = [visit.person, visit.session, visit.id].map(encodeURIComponent).join("/");
  const actions = html(
    "div", { class: "actions" },
    ...when(hasReport(visit), reportLink(visit, "Open the report", { class: "button" })),
    ...when(visit.can_review, html("a", { class: "button", href: `#/review/${reviewed}` }, "Review the EEG")),
    ...when(visit.unexamined && visit.can_review, examiner([visit], "Examine the background", examined)),
    ...when(visit.can_score, button("Score what was recorded", score, { class: "primary", ...RELOADS })),
    ...when(visit.can_correct, button("Correct", () => correct(visit).catch((error) => showMessages([error.message], "alarm")), { class: "quiet", ...RELOADS })),
    ...when(state !== "recording",
      button("Move to another code", () => move(visit, code), { class: "quiet", ...RELOADS }),
      button("Remove", () => removeVisit(visit, code), { class: "quiet danger", ...RELOADS })),
  );
  const outcome = html(
    "div", { class: "outcome" },
    ...when(state !== "scored", ...visit.reasons.map((text) => notice(text, state === "damaged" ? "alarm" : ""))),
    ...meaning(visit),
    found,
    ...when(change, html("p", { class: "muted" }, `Against the scored visit before it. ${change?.text}`)),
    ...when(warnings.length, html("div", { class: "notes" }, bullets(warnings))),
    actions,
  );
  const body = html("div", { class: "parts" }, outcome, ...(visit.details ? [visitForm(visit)] : []));
  return Object.assign(html("details", { class: "card visit" }, head, body), { open });
}

export async function showParticipant(view, person) {
  const found = await get(["people", person]);
  if (!view.isConnected) return;
  const { code } = found;
  const visits = found.visits.map((visit, at) => ({ ...visit, person, number: at + 1 }));
  const dated = visits.filter(({ started }) => started).map(({ started }) => day(started));
  const span = dated.length ? `, ${[...new Set([dated[0], dated.at(-1)])].join(" to ")}` : "";
  const about = html("p", { class: "muted" }, count(visits.length, "visit"), span);
  const actions = html(
    "div", { class: "actions" },
    button("Remove participant", () => removePerson(found), { class: "quiet danger" }),
    html("a", { class: "button primary", href: `./#new=${encodeURIComponent(code)}` }, "New session"),
  );
  view.append(
    html("a", { class: "back", href: "#/sessions" }, "← All sessions"),
    html("div", { class: "title" }, html("div", {}, heading(code), about), actions),
    ...found.problems.map((text) => notice(`Some details cannot be shown. ${text}`, "alarm")),
    ...when(visits.length, trends(visits)),
    ...(found.details ? [card("About the participant", "", personForm(found))] : []),
    ...when(visits.length, html("h2", { class: "part" }, "Visits")),
    ...visits.map((visit) => visitCard(visit, code, visit.number === visits.length || visit.can_score)).reverse(),
    ...(found.log.length ? logged(found.log, visits) : []),
  );
}
