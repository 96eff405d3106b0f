// One dropped recording: what was read and assumed, the fields that settle doubts, and its result.

import { html } from "./dom.js";
import { get } from "./home-api.js";
import { confirmed } from "./home-dialog.js";
import {
  bullets, button, count, facts, field, hasReport, isoDay, muted, notice, personAddress, reportLink, scoreWords,
  caveats, meaning, setValues, valuesOf, verdict, when,
} from "./home-parts.js";

const FILING = ["code", "date", "age"];
const CODE_HINT = "Such as MC-2027_014. Never a name.";
const FILE = ["", "As the file says"];
const length = (seconds) => (seconds < 120 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`);

function channelChip({ name, kind, site, label }) {
  const renamed = site && !label.toUpperCase().includes(site.toUpperCase());
  const words = kind === "eeg" ? (renamed ? `${label || "unnamed"} → ${name}` : name) : `${name} (${kind})`;
  return html("li", { class: kind !== "eeg" ? "other" : site ? "placed" : "unplaced" }, words);
}

function whatWasRead(read) {
  const eeg = read.channels.filter(({ kind }) => kind === "eeg");
  return [
    facts([
      ["Format", read.format + (read.test_signal ? ", test signal" : "")],
      ["Length", `${length(read.seconds)} at ${+read.sfreq.toFixed(2)} Hz`],
      ["EEG channels", `${eeg.length}, with ${eeg.filter(({ site }) => site).length} at a known site`],
      ["Eyes taken as", read.eyes.join(" and ")],
      ["Unit in the file", read.unit],
      ["Typical amplitude", read.amplitude && `${+read.amplitude.toPrecision(2)} µV`],
      ["Model", read.model],
    ]),
    html("ul", { class: "chips", "aria-label": "Channels" }, ...read.channels.map(channelChip)),
    ...when(read.refusal, notice(`As it is read now, this will get no score. ${read.refusal}`, "alarm")),
    ...when(read.warnings.length, html("div", { class: "notice" }, html("b", {}, "Assumed or repaired"), bullets(read.warnings))),
  ];
}

function result({ outcome, error }) {
  const scored = outcome.state === "scored";
  const { notes } = outcome;
  return [
    html("p", { class: "headline" }, verdict(outcome), ...(scored ? [html("span", {}, "Score ", ...scoreWords(outcome))] : []), ...caveats(outcome)),
    ...meaning(outcome),
    ...(scored ? [html("p", { class: "muted" }, `By ${outcome.model}, with the threshold ${outcome.shown.threshold}, on ${Math.round(outcome.clean_seconds)} s of clean signal.`)] : []),
    ...when(error, notice(error, "alarm")),
    ...(outcome.reasons ?? []).map((text) => notice(text)),
    ...when(notes.length, html("div", { class: "notes" }, bullets(notes))),
    html("div", { class: "actions" },
      ...when(hasReport(outcome), reportLink(outcome, "Open the report", { class: "button primary" })),
      html("a", { class: "button", href: personAddress(outcome.person) }, `Details and visits of ${outcome.code}`)),
  ];
}

function settingsFields(caps) {
  const orders = Object.entries(caps).map(([name, electrodes]) => [name, `${electrodes} electrodes (${name})`]);
  const more = html(
    "details", { class: "whole more" },
    html("summary", {}, "Channels, rate and parts to leave out"),
    html("div", { class: "details" },
      field("Cap", "cap", { choices: [FILE, ...orders], kind: "double", hint: "If the channels are only numbered" }),
      field("Rate", "sfreq", { inputmode: "decimal", hint: "In Hz, if the file has none", kind: "double" }),
      field("Channel names", "channels", { kind: "whole", spellcheck: false, hint: "The EEG channels in order, such as Fp1, Fp2, -, O1. A dash leaves one out." }),
      field("Leave out", "exclude", { kind: "whole", hint: "Times such as 90-150 or 4:30-end, or words of a note; with commas between them." }),
      field("Stream", "stream", { kind: "double", hint: "Its name or number, in an XDF file" }),
      field("Sample width", "sample_bits", { choices: [FILE, ["16", "16 bits"], ["32", "32 bits"]], kind: "double", hint: "Of a CNT file" })),
  );
  return [
    field("Participant code", "code", { maxlength: 40, spellcheck: false, kind: "double", hint: CODE_HINT }),
    field("Age", "age", { inputmode: "decimal", maxlength: 6, kind: "double", hint: "Optional, in years" }),
    field("Date of the recording", "date", { type: "date", kind: "double", hint: "It orders the visits" }),
    field("Eyes", "eyes", { choices: [FILE, ["closed", "Closed"], ["open", "Open"]], kind: "double" }),
    field("Unit", "unit", { choices: [FILE, ["uV", "Microvolts"], ["mV", "Millivolts"], ["V", "Volts"], ["nV", "Nanovolts"]], kind: "double" }),
    more,
  ];
}

/** `act(action, settings)` asks rtmci to read, score or discard the recording. */
export function uploadCard(first, caps, act) {
  let [item, drawn, reading] = [first, "", false];
  const [companions, found, problem] = [muted(), html("div", { class: "outcome" }), html("div", { class: "whole", role: "alert" })];
  const [step, bar] = [html("span", { id: `step-${item.id}` }), html("progress", { "aria-labelledby": `step-${item.id}` })];
  const working = html("div", { class: "working" }, step, bar);
  const scoreButton = html("button", { class: "primary" }, "Score");
  const replacing = muted("This replaces the recording that got no score. Details typed for its visit are kept.");
  const form = html("form", { class: "details", autocomplete: "off", novalidate: "", "aria-label": `Settings for ${item.name}` },
    ...settingsFields(caps), problem, html("div", { class: "actions whole" }, scoreButton, replacing));
  const discard = button("Discard", () => ask("discard"), { class: "quiet small" });
  const node = html("section", { class: "card upload" },
    html("div", { class: "title" }, html("h2", {}, item.name, companions), discard), working, html("div", { class: "parts" }, found, form));

  async function ask(action) {
    problem.replaceChildren();
    try {
      await act(action, valuesOf(form));
    } catch (error) {
      problem.replaceChildren(notice(error.message, "alarm"));
    }
  }
  async function read() {
    reading = true;
    update(item);
    await ask("read");
    reading = false;
    if (item.state !== "new") update(item);
  }
  /** A new code that is nearly a known one is queried first. */
  async function scoreOnceSure() {
    const code = form.elements.code.value.trim();
    const { query } = await get(["returning", { code }]).catch(() => ({}));
    if (!query || (await confirmed({ title: "Is this a new participant?", text: query, button: `File it under ${code}`, act: () => {} }))) await ask("score");
  }
  const score = () => item.state === "ready" && scoreOnceSure();
  const canScore = () => item.state === "ready" || item.state === "declined";

  /** Offer what the file says, where nothing has been typed. */
  function suggest({ participant, recorded }) {
    const { code, date } = form.elements;
    if (!code.value && participant) code.value = participant;
    if (!date.value) {
      date.value = recorded ?? date.max;
      date.nextSibling.textContent = recorded ? "From the file" : "Not in the file: check it";
    }
    sayWhose();
  }

  /** A slip in a code makes a new participant, or adds to somebody else's visits. */
  async function sayWhose() {
    const { code } = form.elements;
    const typed = code.value.trim();
    const known = /^\w[\w.-]*$/.test(typed) && (await get(["codes", typed]).catch(() => null));
    if (typed !== code.value.trim()) return;
    code.nextSibling.textContent = !known ? CODE_HINT : known.person ? `Already here, with ${count(known.visits, "visit")}` : "A new participant. Never a name.";
  }

  function update(latest) {
    item = latest;
    const { state, facts: seen, error } = item;
    if (state === "new" && !reading) return read();
    const busy = state === "waiting" || state === "scoring";
    working.hidden = !busy && !reading;
    step.textContent = busy ? item.step : "Reading";
    if (busy) bar.value = item.progress;
    else bar.removeAttribute("value");
    form.hidden = busy || state === "done";
    discard.hidden = found.hidden = busy;
    discard.textContent = item.outcome ? "Dismiss" : "Discard";
    scoreButton.disabled = !canScore();
    scoreButton.textContent = item.outcome ? "Score again" : "Score";
    replacing.hidden = !item.outcome;
    companions.textContent = item.companions.length ? `with ${item.companions.join(", ")}` : "";
    const now = JSON.stringify([state, seen, error]);
    if (now === drawn || busy) return;
    drawn = now;
    if (state === "done" || state === "declined") return found.replaceChildren(...result(item));
    found.replaceChildren(...when(error, notice(error, "alarm")), ...(seen ? whatWasRead(seen) : []));
    if (seen) suggest(seen);
    if (/“(Cap|Channel names|Rate|Stream|Sample width)”/.test(`${error} ${seen?.refusal}`)) form.querySelector(".more").open = true;
  }

  setValues(form, item.settings);
  form.elements.date.max = isoDay(new Date());
  form.addEventListener("change", ({ target }) => FILING.includes(target.name) || read());
  form.elements.code.addEventListener("input", sayWhose);
  form.addEventListener("input", () => act("keep", valuesOf(form)).catch(() => {}));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (canScore()) scoreOnceSure();
  });
  return { node, update, score };
}
