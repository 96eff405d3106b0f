// Correcting a visit's date, eye state or unit, on its participant's page.

import { html } from "./dom.js";
import { get, post, visitPath } from "./home-api.js";
import { confirmed } from "./home-dialog.js";
import { field, goTo, isoDay, personAddress, when } from "./home-parts.js";

const EYES = [["closed", "Closed"], ["open", "Open"]];
const STEPS = [[-6, "A million times smaller"], [-3, "1,000 times smaller"], [0, "As it is"], [3, "1,000 times larger"], [6, "A million times larger"]];
const LARGEST_EXPONENT = 9;

/** Each unit that the signal could have been in, with the size that its waves would then have. */
function unitChoices({ exponent, amplitude }) {
  const size = (step) => (amplitude * 10 ** step).toLocaleString("en", { maximumSignificantDigits: 2 });
  return STEPS.filter(([step]) => Math.abs(exponent + step) <= LARGEST_EXPONENT).map(([step, words]) => [exponent + step, `${words}: ${size(step)} µV`]);
}

/** Ask what is right, and send only what was changed, so that another station's correction holds. */
export async function correct(visit) {
  const now = await get(visitPath(visit, "correction"));
  const fields = [
    field("Date of the recording", "date", { type: "date", max: isoDay(new Date()) }),
    ...when(now.eyes, field("Eyes", "eyes", { choices: EYES })),
    ...when(now.amplitude, field("Unit", "exponent", { choices: unitChoices(now), hint: "EEG is usually 5 to 50 µV. A wrong unit makes it a thousand or a million times off." })),
  ];
  const controls = fields.map(({ control }) => control);
  for (const control of controls) control.value = now[control.name];
  const done = await confirmed({
    title: `Correct visit ${visit.number}`,
    text: "With other eyes or another unit, the visit is scored again. Its details, its review and its first result are kept.",
    fields,
    button: "Correct the visit",
    act: () => {
      const changed = controls.filter(({ name, value }) => value !== String(now[name]));
      if (!changed.length) throw new Error("Nothing differs from what the visit has. Change a field, or cancel.");
      return post(visitPath(visit, "correction"), Object.fromEntries(changed.map(({ name, value }) => [name, name === "exponent" ? Number(value) : value])));
    },
  });
  if (done) goTo(personAddress(visit.person), "The visit was corrected.", done.answer.warnings);
}

/** The result from before a correction, beside the one that counts. */
export function uncorrectedResult({ uncorrected: first }) {
  if (!first) return [];
  const score = first.state === "scored" ? `${first.shown.score}, ` : "";
  return [html("small", { class: "first" }, `Before correction: ${score}${first.shown.outcome}`)];
}
