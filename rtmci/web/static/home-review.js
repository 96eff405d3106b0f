// The review page: a reader goes through a visit's EEG, overrules the cleaning, and scores again.

import { html } from "./dom.js";
import { get, post, visitPath } from "./home-api.js";
import {
  bullets, button, caveats, count, day, field, heading, meaning, muted, notice, personAddress, reportLink, scoreWords, setValues, verdict, when,
} from "./home-parts.js";
import { withProgress } from "./home-progress.js";
import { time } from "./home-review-draw.js";
import { reader } from "./home-review-reader.js";

const OUTDATED = "This result came from an earlier rtmci, which used other stretches. The shading shows what this rtmci leaves out.";


/** Seconds from a time such as 1:30 or 90. */
function seconds(text) {
  if (!/^\d+(:[0-5]\d){0,2}$/.test(text.trim())) throw new Error("Select a stretch in the traces, or type its times as minutes and seconds, such as 1:30.");
  return text.split(":").reduce((total, part) => 60 * total + Number(part), 0);
}

function outcome(title, result) {
  const figures = result.state === "scored" ? scoreWords(result) : [];
  return html("p", { class: "outcome-line" }, html("span", { class: "muted" }, title), " ", ...figures, " ", verdict(result), " ", muted(`${Math.round(result.clean_seconds)} s clean`));
}

function remarks({ reasons, remarks: warnings, bursts, slowing: words }) {
  const slowing = bursts?.count ? [`Temporal slowing: ${words}`] : [];
  const texts = [...reasons, ...slowing, ...warnings];
  return texts.length ? bullets(texts) : html("p", { class: "muted" }, "There are no warnings.");
}

export async function showReview(view, person, session, id) {
  const visit = { person, session, id };
  const path = (...tail) => visitPath(visit, "review", ...tail);
  const status = html("p", { class: "muted", role: "status" }, "Opening the recording…");
  view.append(status);
  const opened = (work) => withProgress(work, "Opening the recording…", (words) => { status.textContent = words; });
  const shown = { review: await get(path()), overview: await opened(get(path("overview"))), selection: null, cleaning: null };
  if (!view.isConnected) return;

  const [results, decisions, notes] = [html("div", { class: "results" }), html("div"), html("div", { class: "notes" })];
  const progress = html("span", { class: "muted" });
  const cautions = html("div", { class: "cautions" });
  const said = html("div", { role: "status", class: "said" });
  const fail = (error) => said.replaceChildren(notice(error.message, "alarm"));
  const again = button("Score again", () => act("Scoring…", ["score"], {}, "Scored again. The first result is kept."), { class: "primary" });
  const mark = (action, text) => button(text, () => act("Saving…", ["decide"], { action, electrode: form.elements.electrode.value }));
  const stretch = (action, text) => button(text, () => {
    try {
      act("Saving…", ["decide"], { action, start: seconds(form.elements.from.value), stop: seconds(form.elements.to.value) });
    } catch (error) {
      fail(error);
    }
  });
  const form = html(
    "form", { class: "card tools deciding", "aria-label": "Decide", autocomplete: "off" },
    field("From", "from", { placeholder: "m:ss" }), field("To", "to", { placeholder: "m:ss" }),
    stretch("keep", "Keep"), stretch("leave_out", "Leave out"),
    field("Electrode", "electrode", { kind: "second", choices: shown.overview.electrodes.map((name) => [name, name]) }),
    mark("good", "Mark good"), mark("bad", "Mark bad"),
    said, again,
  );
  const traces = reader(shown, {
    load: (...parts) => get(path("page", ...parts)),
    pick: (electrode) => shown.overview.electrodes.includes(electrode) && setValues(form, { electrode }),
    select,
    fail,
  });
  let working = false;

  /** Selections are of whole seconds, as the cleaning's frames are. */
  function select(span) {
    const start = span && Math.round(span.start);
    shown.selection = span && { start, stop: Math.max(Math.round(span.stop), start + 1) };
    setValues(form, { from: span ? time(start) : "", to: span ? time(shown.selection.stop) : "" });
    traces.draw();
  }

  async function act(doing, tail, body, done) {
    if (working) return;
    working = true;
    said.replaceChildren(notice(doing, "plain"));
    try {
      const before = shown.review;
      shown.review = await withProgress(post(path(...tail), body), doing, (words) => said.replaceChildren(notice(words, "plain")));
      cleanAgain();
      const added = shown.review.decisions.length > before.decisions.length;
      const { warnings } = shown.review;
      said.replaceChildren(warnings.length ? notice(warnings.join(" ")) : notice(done ?? `${shown.review.decisions.at(-1).text}.`, "plain"));
      if (added) select(null);
      fill();
    } catch (error) {
      fail(error);
    } finally {
      working = false;
    }
  }

  /** The reader goes on meanwhile. A later decision takes the place of a cleaning under way. */
  async function cleanAgain() {
    const work = get(path("overview"));
    const show = (words) => {
      if (shown.cleaning === work) progress.textContent = words;
    };
    shown.cleaning = work;
    show("Cleaning again…");
    const overview = await withProgress(work, "Cleaning again…", show).catch((error) => error);
    if (shown.cleaning !== work) return;
    show("");
    if (overview instanceof Error) return fail(overview);
    Object.assign(shown, { overview, cleaning: null });
    traces.refresh();
    fill();
  }

  function decisionItem(decision) {
    const { text, start } = decision;
    const undo = button("Undo", () => act("Saving…", ["undo"], { decision: decision.id }, `Undone: ${text}.`), { class: "small", "aria-label": `Undo: ${text}` });
    const show = button("Show", () => {
      traces.goTo(Math.floor(start) - 1);
      traces.node.scrollIntoView({ block: "nearest" });
    }, { class: "small quiet", "aria-label": `Show: ${text}` });
    return html("li", {}, html("span", {}, text, " ", muted(decision.made && day(decision.made))), ...when(start !== null, show), undo);
  }

  function fill() {
    const { first, reviewed, decisions: made } = shown.review;
    const waiting = made.length > 0 && !reviewed;
    const clean = shown.cleaning ? "" : `, with ${Math.round(shown.overview.used_seconds)} s clean`;
    results.replaceChildren(
      outcome("First result", first),
      ...(reviewed ? [outcome("After review", reviewed)] : []),
      ...when(waiting, html("p", { class: "caution" }, `${count(made.length, "decision")} not scored yet${clean}`)),
      progress,
    );
    const scored = (reviewed ?? first).clean_seconds;
    const outdated = !waiting && !shown.cleaning && shown.overview.has_cleaned && Math.abs(shown.overview.used_seconds - scored) > 1 + scored / 100;
    cautions.replaceChildren(...caveats(reviewed ?? first), ...when(outdated, notice(OUTDATED)));
    again.disabled = !waiting;
    decisions.replaceChildren(made.length ? html("ol", { class: "decisions" }, ...made.map(decisionItem))
      : html("p", { class: "muted" }, "None. Decisions are saved as you make them, and the first result is always kept."));
    notes.replaceChildren(...meaning(reviewed ?? first), remarks(reviewed ?? first));
    traces.draw();
  }

  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", () => {
    try {
      shown.selection = { start: seconds(form.elements.from.value), stop: seconds(form.elements.to.value) };
    } catch {
      shown.selection = null; // a time is half typed
    }
    traces.draw();
  });
  const { code, first } = shown.review;
  view.className = "review";
  view.replaceChildren(
    html("div", { class: "screenful" },
      html("div", { class: "title" },
        html("div", { class: "actions" }, html("a", { class: "back", href: personAddress(person) }, `← ${code}`), heading(`EEG of ${code}, ${day(first.started)}`)),
        results),
      cautions, traces.node, form),
    html("div", { class: "parts" },
      html("section", { class: "card" }, html("h2", {}, "Decisions"), decisions),
      html("section", { class: "card" }, html("h2", {}, "What the result says", reportLink(visit, "Open the report")), notes)),
  );
  fill();
  await traces.refresh();
}
