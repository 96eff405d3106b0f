// The set-up form.

import { byId, fill, html, reveal, setText } from "./dom.js";

const form = byId("form");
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

function explain() {
  const { protocol, source } = form.elements;
  setText("about", choices.protocol.find(({ value }) => value === protocol.value)?.note ?? "");
  reveal({ port: source.value.startsWith("brainflow:") });
}

export function wireSetup(send) {
  form.addEventListener("change", explain);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    // A stream that has gone leaves the list with nothing chosen.
    send("open", { source: "", ...Object.fromEntries(new FormData(form)) });
  });
  byId("scan").addEventListener("click", () => send("scan"));
}

/** The form is filled when it appears; after that, what the operator has typed is left alone. */
export function showSetup(state, wanted, send) {
  const appearing = wanted && !open;
  open = wanted;
  if (!wanted) return;
  choices = state.choices;
  for (const name of ["source", "cap", "protocol"]) {
    const [select, chosen] = [form.elements[name], form.elements[name].value];
    fill(select.id, choices[name], options);
    if (select.value !== chosen) select.value = chosen;
  }
  const opening = state.desk.step === "opening";
  byId("fields").disabled = opening || !state.connected;
  if (appearing) {
    for (const [name, value] of Object.entries(state.desk.form)) form.elements[name].value = value;
    form.elements.participant.focus();
    send("scan");
  }
  const found = choices.source.filter(({ value }) => value.startsWith("lsl:")).length;
  const streams = found
    ? `${found} ${found > 1 ? "streams" : "stream"} in the list.`
    : "No stream found. Start the headset's program, or choose a headset.";
  setText("streams", state.scanning ? "Looking for streams…" : streams);
  setText("open", opening ? "Connecting…" : "Check the electrodes");
  setText("problem", state.desk.error ?? "");
  reveal({ problem: state.desk.error });
  explain();
}
