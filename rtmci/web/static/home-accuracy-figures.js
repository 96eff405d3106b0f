// What a piece of work under "Accuracy here" found, in words for a clinic's staff.

import { html, svg } from "./dom.js";
import { address, download } from "./home-api.js";
import { bullets, count, field, muted, notice, two, when } from "./home-parts.js";

const [SIDE, LEFT, TOP] = [250, 52, 10];
const AT_CHANCE = "This model did not beat chance: these people do not show that it does better than guessing. Do not rely on its flags.";
export const percent = (share) => `${Math.round(100 * share)}%`;
export const people = (number) => `${number.toLocaleString("en")} ${number === 1 ? "person" : "people"}`;
export const modelName = (name) => name || "The model that comes with rtmci";

/** A figure with its 95% interval. */
export function figure(figures, name) {
  const [value, ends, shown] = [figures[name], figures.intervals[name], name === "auc" ? two : percent];
  if (value === null) return [muted("not known")];
  return [html("b", {}, shown(value)), " ", ...when(ends, muted(ends?.map(shown).join(" to ")))];
}

/** The first cell of a row is its header. A cell is a text, an element or a list of them. */
export function table(label, heads, rows) {
  const cells = (row) => row.map((cell, at) => (at ? html("td", {}, ...[cell].flat()) : html("th", { scope: "row" }, ...[cell].flat())));
  const head = html("thead", {}, html("tr", {}, ...heads.map((text) => html("th", { scope: "col" }, text))));
  const body = html("tbody", {}, ...rows.map((row) => html("tr", {}, ...cells(row))));
  return html("div", { class: "scroll", role: "region", tabindex: 0, "aria-label": label }, html("table", {}, head, body));
}

function rocChart({ roc, auc, sensitivity, specificity }) {
  const [x, y] = [(share) => LEFT + SIDE * share, (share) => TOP + SIDE * (1 - share)];
  const line = (a, b, c, d, kind) => svg("line", { x1: x(a), y1: y(b), x2: x(c), y2: y(d), class: kind });
  const grid = [0, 0.25, 0.5, 0.75, 1].flatMap((at) => [
    line(0, at, 1, at, "grid"),
    line(at, 0, at, 1, "grid"),
    svg("text", { x: x(0) - 8, y: y(at) + 4, class: "end" }, percent(at)),
    svg("text", { x: x(at), y: y(0) + 18 }, percent(at)),
  ]);
  const label = `ROC curve, with an area of ${two(auc)}`;
  const chart = svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${LEFT + SIDE + 20} ${TOP + SIDE + 42}`, role: "img", "aria-label": label },
    ...grid,
    line(0, 0, 1, 1, "chance"),
    svg("polyline", { points: roc.map(([across, up]) => `${x(across)},${y(up)}`).join(" "), class: "roc" }),
    svg("circle", { cx: x(1 - specificity), cy: y(sensitivity), r: 6, class: "threshold" }),
    svg("text", { x: x(0.5), y: y(0) + 37 }, "Controls flagged"),
    svg("text", { transform: `translate(11 ${y(0.5)}) rotate(-90)` }, "Patients flagged"),
  );
  const caption = "The ROC curve shows what every threshold would give. The dot is the model's own, and the dashed line is guessing.";
  return html("figure", {}, chart, html("figcaption", {}, muted(caption)));
}

function leftOut(reasons) {
  const total = reasons.reduce((sum, { names }) => sum + names.length, 0);
  const lines = reasons.map(({ reason, names }) => html("li", {}, reason, " ", muted(names.join(", "))));
  const details = html("details", { class: "more" }, html("summary", {}, `Left out, and why: ${count(total, "visit")}`), html("ul", {}, ...lines));
  details.open = total <= 12;
  return total ? [details] : [html("p", {}, muted("Nobody was left out."))];
}

/** What has become of the visits from which something was made; empty if nothing has. */
export function sinceWords(since) {
  const parts = Object.entries(since ?? {}).map(([what, number]) => `${count(number, "visit")} ${number === 1 ? "was" : "were"} ${what}`);
  return parts.length ? `Since it was made, ${new Intl.ListFormat("en-GB").format(parts)}.` : "";
}

function unlikeTheList(reasons) {
  const total = reasons.reduce((sum, { names }) => sum + names.length, 0);
  const lines = reasons.map(({ reason, names }) => html("li", {}, reason, " ", muted(names.join("; "))));
  const title = `For ${count(total, "visit")}, the verdict measured here is not the one in the list of sessions`;
  const details = html("details", { class: "notice more" }, html("summary", {}, title), html("ul", {}, ...lines));
  return when(total, Object.assign(details, { open: total <= 12 }));
}

const remarks = (texts) => when(texts.length, html("details", { class: "more" }, html("summary", {}, `Other remarks: ${texts.length}`), bullets(texts)));

function moreNeeded({ patients, controls, reach }) {
  const goal = `sensitivity and specificity to within ${Math.round(100 * reach)} points either way`;
  const wanted = [patients && `${patients} more patients`, controls && `${controls} more controls`].filter(Boolean);
  return wanted.length ? `To know ${goal}, you need about ${wanted.join(" and ")}.` : `These people are enough to know ${goal}.`;
}

function notNew({ not_new: met, n, new_people: fresh }) {
  if (!met) return [];
  const said = `This model has learned from ${met === n ? "all" : met} of these ${people(n)}, in training or calibration. The figures below flatter it, and are not its accuracy on new people.`;
  const row = fresh && [people(fresh.n), ...["sensitivity", "specificity", "auc"].map((name) => figure(fresh, name))];
  return [notice(said, "alarm"), ...when(fresh, fresh && table("People new to the model", ["New to the model", "Sensitivity", "Specificity", "AUC"], [row]))];
}

function figures(found) {
  const meanings = [
    ["Sensitivity", "sensitivity", "patients who are flagged"],
    ["Specificity", "specificity", "controls who are not flagged"],
    ["AUC", "auc", "0.5 is guessing, and 1 is perfect"],
  ];
  const tiles = meanings.map(([title, name, meaning]) => html("div", {}, html("dt", {}, title), html("dd", {}, ...figure(found, name)), html("dd", {}, muted(meaning))));
  const predictive = found.predictive.map((each, at) => [percent(each.prevalence) + (at ? "" : ", as here"), figure(each, "ppv"), figure(each, "npv")]);
  const clinics = found.clinics.map((each) => [each.name, `${each.patients}`, `${each.controls}`, ...["sensitivity", "specificity", "auc"].map((name) => figure(each, name))]);
  const numbers = html(
    "div",
    {},
    html("dl", { class: "tiles" }, ...tiles),
    html("p", {}, "The small numbers are 95% intervals. ", moreNeeded(found.needed)),
    table("Predictive values", ["If patients make up", "A flag is right (PPV)", "No flag is right (NPV)"], predictive),
  );
  return [
    ...when(found.at_chance, notice(AT_CHANCE, "alarm")),
    ...found.cautions.map((text) => notice(text)),
    html("div", { class: "findings" }, numbers, ...when(found.roc, found.roc && rocChart(found))),
    ...when(clinics.length, table("Each clinic", ["Clinic", "Patients", "Controls", "Sensitivity", "Specificity", "AUC"], clinics)),
    ...leftOut(found.left_out),
    ...remarks(found.warnings),
  ];
}

export const groups = ({ patients, controls }) => `${count(patients.n, "patient")} (${patients.labels.join(", ")}) and ${count(controls.n, "control")} (${controls.labels.join(", ")})`;

const measured = (found) => [html("h3", {}, `${modelName(found.model)}, on ${groups(found)}`), ...notNew(found), ...unlikeTheList(found.unlike_the_list), ...figures(found)];

function trained(found) {
  const how = found.clinics[0]?.held_out ? "Each clinic was scored by a model that learned from the others alone." : "Each person was scored by a model that had not learned from them.";
  return [html("h3", {}, `${found.model} learned from ${groups(found)}`), html("p", {}, `${how} The new model is in the list below, and is not in use until you choose it.`), ...figures(found)];
}

function calibrated(found) {
  const [low, high] = found.specificity_interval.map(percent);
  return [
    html("h3", {}, `${found.model} has a threshold of ${two(found.threshold)}, set on ${count(found.n, "control")}`),
    html("p", {}, `It flags ${found.flagged_after} of them; before, ${found.flagged_before} were flagged. Of more people like these, ${low} to ${high} should not be flagged. The new model is in the list below, and is not in use until you choose it.`),
    ...found.warnings.map((text) => notice(text)),
    ...leftOut(found.left_out),
  ];
}

function packed(found, since = {}) {
  if (since.removed || since.changed) return [];
  const link = html("a", { class: "button primary", href: address(["accuracy", "pack"]), download: "clinic.rtpack" }, "Save the pack");
  const name = field("Your clinic's name", "clinic", { maxlength: 40, hint: "It names the file, and your clinic in the others' tables." });
  name.addEventListener("input", ({ target }) => (link.download = `${target.value.trim() || "clinic"}.rtpack`));
  const refused = html("div", { role: "alert" });
  link.addEventListener("click", (event) => {
    event.preventDefault();
    download(["accuracy", "pack"], link.download).catch((error) => refused.replaceChildren(notice(error.message, "alarm")));
  });
  const contents = html("pre", { role: "region", tabindex: 0, "aria-label": "The pack's contents" }, found.contents);
  return [
    html("h3", {}, `A pack of ${people(found.n)} is ready`),
    ...found.warnings.map((text) => notice(text)),
    html("details", { class: "more" }, html("summary", {}, "All that is in it"), contents),
    ...leftOut(found.left_out),
    html("div", { class: "ask" }, name, link),
    refused,
  ];
}

export const OUTCOMES = { measure: measured, train: trained, calibrate: calibrated, pack: packed };
