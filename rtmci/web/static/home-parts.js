// Words and small elements that the home page's views share.

import { byId, html } from "./dom.js";
import { address, post, visitPath } from "./home-api.js";
import { withProgress } from "./home-progress.js";

export const two = (number) => number.toFixed(2);
export const count = (number, thing) => `${number.toLocaleString("en")} ${thing}${number === 1 ? "" : "s"}`;
export const when = (condition, ...nodes) => (condition ? nodes : []);
export const muted = (...children) => html("small", {}, ...children);
export const notice = (text, kind = "") => html("p", { class: `notice ${kind}` }, text);
export const bullets = (texts) => html("ul", {}, ...texts.map((text) => html("li", {}, text)));
export const personAddress = (person) => `#/participant/${encodeURIComponent(person)}`;

export function heading(text) {
  document.title = `${text} · rtmci`;
  return html("h1", { tabindex: -1 }, text);
}

export function button(text, act, attributes = {}) {
  const node = html("button", { type: "button", ...attributes }, text);
  node.addEventListener("click", () => act(node));
  return node;
}

/** Run what a button does, with the button showing that it is at work, and any error on top. */
export async function busy(node, text, work) {
  const label = node.textContent;
  Object.assign(node, { disabled: true, textContent: text });
  try {
    await withProgress(work(), text, (words) => { node.textContent = words; });
  } catch (error) {
    showMessages([error.message], "alarm");
  } finally {
    Object.assign(node, { disabled: false, textContent: label });
  }
}

let carried = [];

/** Show messages above the view, in place of those that were there. */
export function showMessages(texts = [], kind = "") {
  byId("messages").replaceChildren(...carried, ...texts.map((text) => notice(text, kind)));
  if (texts.length) scrollTo(0, 0);
  carried = [];
}

/** Show a view afresh, with word of what has been done and any button that undoes it. */
export function goTo(hash, done, warnings = [], undo = null) {
  carried = [notice(done, "plain"), ...warnings.map((text) => notice(text))];
  if (undo) carried[0].append(" ", undo);
  if (location.hash === hash) dispatchEvent(new Event("hashchange"));
  else location.hash = hash;
  scrollTo(0, 0);
}

const DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", year: "numeric" });
const pad = (number) => String(number).padStart(2, "0");
const isDate = (started) => started.length === 10;

/** A session's start in local time, or null. A date alone is that day wherever one is. */
export function moment(started) {
  const date = started && new Date(isDate(started) ? `${started}T00:00` : started);
  return date && !Number.isNaN(+date) ? date : null;
}
export const day = (started) => (moment(started) ? DAY.format(moment(started)) : "Date unknown");
export const isoDay = (date) => `${date.getFullYear()}-${pad(date.getMonth() + 1)}-${pad(date.getDate())}`;
export function clock(started) {
  const date = moment(started);
  return date && !isDate(started) ? `${pad(date.getHours())}:${pad(date.getMinutes())}` : "";
}

const STATES = {
  recording: "In progress",
  unscored: "Cut short, not scored",
  damaged: "Damaged",
  empty: "No sessions",
};
export const verdictWords = (line) => (hasReport(line) ? line.shown.word : STATES[line.state]);

const TAG_CLASSES = { "test signal": "tag test", "review not scored yet": "tag differs" };

export function tags({ state, borderline, partial, test_signal, first, review_unscored, shown }) {
  return [shown?.aside, first && "reviewed", review_unscored && "review not scored yet", borderline && "borderline", partial && state !== "unscored" && "partial", test_signal && "test signal"].filter(Boolean);
}

export function verdict(line) {
  const kind = hasReport(line) ? line.shown.tone : line.state;
  const marks = tags(line).map((tag) => html("span", { class: TAG_CLASSES[tag] ?? "tag" }, tag));
  return html("span", { class: "pills" }, html("span", { class: `pill ${kind}` }, verdictWords(line)), ...marks);
}

/** What must be read with a verdict, and what the verdict means. The server words both. */
export const caveats = (line) => (line.caveats ?? []).map((text) => html("small", { class: "caution caveat" }, text));
export const meaning = (line) => (hasReport(line) ? [html("p", { class: "meaning" }, line.meaning)] : []);

export const scoreWords = ({ shown }) => [html("b", {}, shown.score), " ", muted(shown.interval)];

/** The result from before a review, beside the one that counts. */
export function firstResult({ first }) {
  const score = first?.state === "scored" ? `${first.shown.score}, ` : "";
  return first ? [html("small", { class: "first" }, `Before review: ${score}${first.shown.outcome}`)] : [];
}

/** A button that examines the background of visits from an earlier release, one after another. */
export function examiner(lines, text, then) {
  return button(text, (node) => busy(node, "Examining…", async () => {
    const warnings = [];
    for (const [at, line] of lines.entries()) {
      if (lines.length > 1) node.textContent = `Examining ${at + 1} of ${lines.length}…`;
      const failed = (error) => ({ warnings: [`${line.code ?? line.person}, ${day(line.started)}: ${error.message}`] });
      warnings.push(...(await post(visitPath(line, "examine")).catch(failed)).warnings);
      if (!node.isConnected) return;
    }
    await then(warnings);
  }), { "data-reloads": "" });
}

export const hasReport = ({ state }) => state === "scored" || state === "no_score";

export function reportLink(line, text, attributes = {}) {
  const href = address(visitPath(line, "report"));
  return html("a", { href, target: "_blank", rel: "noopener", ...attributes }, text);
}

export function facts(entries) {
  const pair = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  return html("dl", { class: "pairs" }, ...entries.filter(([, value]) => value).map(pair));
}

/** A card with a table, whose rows are lists of cells. */
export function table(label, heads, rows) {
  const line = ([first, ...cells]) => html("tr", {}, html("th", { scope: "row" }, first), ...cells.map((cell) => html("td", {}, cell)));
  const head = html("thead", {}, html("tr", {}, ...heads.map((text) => html("th", { scope: "col" }, text))));
  return html("section", { class: "card list wrapped" }, html("table", { "aria-label": label }, head, html("tbody", {}, ...rows.map(line))));
}

/** A labelled input; with `choices`, a list of [value, text] to pick from. */
export function field(title, name, { choices, hint, tag = "input", kind = "", ...attributes } = {}) {
  const options = (choices ?? []).map(([value, text]) => html("option", { value }, text));
  const control = html(choices ? "select" : tag, { name, ...attributes }, ...options);
  return html("label", { class: kind }, html("span", {}, title), control, ...when(hint, muted(hint)));
}

/** Fill a form. A value that a list lacks, such as one typed into the table, is added to it. */
export function setValues(form, values) {
  for (const [name, value] of Object.entries(values)) {
    const control = form.elements[name];
    if (control?.options && ![...control.options].some((option) => option.value === value)) {
      control.append(html("option", { value }, value));
    }
    if (control) control.value = value;
  }
}

export const valuesOf = (form) => Object.fromEntries([...form.elements].filter(({ name }) => name).map(({ name, value }) => [name, value]));
