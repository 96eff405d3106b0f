// The forms for a participant's and a visit's details.

import { html } from "./dom.js";
import { post, visitPath } from "./home-api.js";
import { field, setValues, valuesOf } from "./home-parts.js";

const DIAGNOSES = ["Healthy", "MCI", "Alzheimer's dementia", "Other dementia", "Depression"];
const UNKNOWN = ["", "Not known"];
const number = (hint) => ({ inputmode: "decimal", maxlength: 6, hint });

/** Only the fields that were changed here are saved, so another station's edits are kept. */
function detailsForm(label, path, stored, fields) {
  const save = html("button", { class: "primary", disabled: "" }, "Save");
  const [state, problem] = [html("span", { class: "muted", role: "status" }), html("p", { class: "notice alarm whole", role: "alert", hidden: "" })];
  const form = html("form", { class: "details", autocomplete: "off", "aria-label": label }, ...fields, problem, html("div", { class: "actions whole" }, save, state));
  let before;

  /** Take what the table holds, but leave the fields that differ from `basis` as they are typed. */
  function accept(details, basis) {
    const typed = Object.entries(valuesOf(form)).filter(([name, value]) => basis && value !== basis[name]);
    setValues(form, details);
    before = valuesOf(form);
    setValues(form, Object.fromEntries(typed));
  }
  function mark(saved = "") {
    const changed = Object.entries(valuesOf(form)).some(([name, value]) => value !== before[name]);
    save.disabled = !changed;
    form.classList.toggle("unsaved", changed);
    state.textContent = changed ? "Not saved yet" : saved;
  }

  accept(stored);
  form.addEventListener("input", () => mark());
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const after = valuesOf(form);
    save.disabled = problem.hidden = true;
    state.textContent = "Saving…";
    try {
      accept(await post([...path, "details"], { before, after }), after);
      mark("Saved");
    } catch (error) {
      if (error.current) accept(error.current, before);
      Object.assign(problem, { textContent: error.message, hidden: false });
      mark();
    }
  });
  return form;
}

export function personForm({ person, id, details, diagnoses }) {
  const known = [...new Set([...diagnoses, ...DIAGNOSES])].map((value) => html("option", { value }));
  return detailsForm("Participant's details", ["people", person, id ? { id } : {}], details, [
    field("Sex", "sex", { choices: [UNKNOWN, ["F", "Female"], ["M", "Male"], ["O", "Other"]] }),
    field("Education", "education", number("In years")),
    field("Diagnosis", "diagnosis", { list: "diagnoses", maxlength: 80, kind: "double", hint: "Once it is known. Training takes it as the label." }),
    html("datalist", { id: "diagnoses" }, ...known),
  ]);
}

export function visitForm(visit) {
  return detailsForm(`Details of visit ${visit.number}`, visitPath(visit), visit.details, [
    field("Age", "age", number("In years")),
    field("MMSE", "mmse", number("0 to 30")),
    field("MoCA", "moca", number("0 to 30")),
    field("Sedating medicine", "sedating_medicine", { choices: [UNKNOWN, ["no", "No"], ["yes", "Yes"]] }),
    field("Note", "note", { tag: "textarea", rows: 2, maxlength: 1000, kind: "whole", hint: "Never a name or a birth date." }),
  ]);
}

const unsaved = () => document.querySelector("form.unsaved");

addEventListener("beforeunload", (event) => unsaved() && event.preventDefault());

// The operator has agreed to lose what is typed, and has typed nothing since.
let agreed = false;

/** Whether the view may be replaced. If details are not saved, the operator is asked, once. */
export function mayLeave() {
  agreed ||= Boolean(unsaved()) && confirm("Some details are not saved. Go on without them?");
  return agreed || !unsaved();
}

addEventListener("input", ({ target }) => (agreed &&= !target.closest("form.details")));
addEventListener("click", (event) => {
  if (event.target.closest?.("[data-reloads]") && !mayLeave()) {
    event.preventDefault();
    event.stopPropagation();
  }
}, { capture: true });
