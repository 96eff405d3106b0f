// The set-up form.

import { ask } from "./ask.js";
import { byId, fill, html, reveal, setText } from "./dom.js";
import { earlierVisits, noteOn, want } from "./person.js";

const LISTS = ["source", "cap", "unit", "protocol", "language"];
const form = byId("form");
const fields = form.elements;
let choices = null;
let open = false;

function options(entries) {
  const option = ({ value, label }) => html("option", { value }, label);
  const groups = [...new Set(entries.map(({ group }) => group))];
  return groups.flatMap((label) => {
    const members = entries.filter(({ group }) => group === label).map(option);
    return label ? [html("optgroup", { label }, ...members)] : members;
  });
}

const chosen = (name) => choices[name].find(({ value }) => value === fields[name].value) ?? {};

function portButtons(ports) {
  if (!ports.length) return [html("small", {}, "None found. Plug in the dongle, and look again.")];
  return ports.map(({ port, description }) => {
    const button = html("button", { type: "button" }, description ? `${port}: ${description}` : port);
    button.addEventListener("click", () => (fields.serial_port.value = port));
    return button;
  });
}

/** Show what belongs to the present choices. A field that is hidden is not sent. */
function explain() {
  const { port = false, fixed = false, warnings = [] } = chosen("source");
  for (const name of ["source", "protocol", "language"]) setText(`${name}-note`, chosen(name).note ?? "");
  fill("source-warnings", warnings, () => warnings.map((text) => html("p", { class: "notice" }, text)));
  fill("ports", choices.ports, portButtons);
  reveal({ port, "cap-field": !fixed, "channels-field": !fixed, "source-warnings": warnings.length });
  fields.serial_port.disabled = !port;
  fields.cap.disabled = fields.channels.disabled = fixed;
}

export function wireSetup(send) {
  form.addEventListener("change", explain);
  // One headset's names and unit would be wrong for the next, unless they were just given.
  fields.source.addEventListener("change", () => {
    for (const name of ["cap", "channels", "unit"]) {
      if (!fields[name].dataset.touched && !choices.given.includes(name)) fields[name].value = "";
    }
  });
  for (const name of ["cap", "channels", "unit"]) {
    fields[name].addEventListener("input", () => (fields[name].dataset.touched = "yes"));
  }
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    // A stream that has gone leaves the list with nothing chosen.
    const typed = { source: "", ...Object.fromEntries(new FormData(form)) };
    const go = () => send("open", typed);
    const { note, query } = await earlierVisits(typed.participant, typed.age);
    if (!query) return go();
    const choices = { [note ? "It is the same person" : "It is a new participant"]: go };
    ask({ title: "Is this the right person?", text: query, choices, cancel: "Correct it", stillApplies: () => open });
  });
  byId("scan").addEventListener("click", () => send("scan"));
}

/** The form is filled when it appears; after that, what the operator has typed is left alone. */
export function showSetup(state, wanted, send, code, redraw) {
  const appearing = wanted && !open;
  const typedCode = fields.participant.value.trim().replace(/^sub-/, "");
  // Another tab may have opened a session for somebody else.
  if (open && !wanted && typedCode && state.desk.step === "session") {
    want(typedCode);
    redraw();
  }
  open = wanted;
  if (!wanted) return;
  choices = state.choices;
  for (const name of LISTS) {
    const [select, before] = [fields[name], fields[name].value];
    fill(select.id, choices[name], options);
    if (select.value !== before) select.value = before;
  }
  const opening = state.desk.step === "opening";
  byId("fields").disabled = opening || !state.connected;
  if (appearing) {
    for (const [name, value] of Object.entries(state.desk.form)) {
      fields[name].value = value;
      delete fields[name].dataset.touched;
    }
    fields.participant.focus();
    send("scan");
  }
  if (code !== null && code !== fields.participant.value) {
    for (const [name, value] of Object.entries({ ...choices.nobody, participant: code })) fields[name].value = value;
  }
  const note = noteOn(fields.participant.value.trim(), redraw);
  setText("returning", note ? `${note} Use it only for the same person.` : "");
  reveal({ returning: note });
  const { streams } = choices;
  const found = streams
    ? `${streams} ${streams > 1 ? "streams" : "stream"} in the list.`
    : "No stream found. Start the headset's program, or choose a headset.";
  setText("streams", state.scanning ? "Looking for headsets and streams…" : found);
  reveal({ streams: state.scanning || !/^(brainflow|simulator)/.test(fields.source.value) });
  setText("open", opening ? "Connecting…" : "Check the electrodes");
  const fresh = state.desk.error && byId("problem").textContent !== state.desk.error;
  setText("problem", state.desk.error ?? "");
  reveal({ problem: state.desk.error });
  explain();
  if (fresh) byId("problem").scrollIntoView({ block: "nearest" });
}
