// Asking before something is moved, removed or erased.

import { html } from "./dom.js";
import { button, field, when } from "./home-parts.js";

/**
 * Resolves to `{ answer }` once `act(typed)` has succeeded, or to null if cancelled.
 * With `asks`, the dialog has a field of that title; `fields` are any others. An error from `act` keeps it open.
 */
export function confirmed({ title, text, asks, hint, fields = [], button: label, danger, act }) {
  const problem = html("p", { class: "notice alarm", role: "alert", hidden: "" });
  const yes = html("button", { class: danger ? "primary destroy" : "primary" }, label);
  const no = button("Cancel", () => dialog.close(), asks || fields.length ? {} : { autofocus: "" });
  const typed = field(asks, "typed", { hint, required: "", maxlength: 40, spellcheck: false });
  const form = html("form", { autocomplete: "off" }, ...when(asks, typed), ...fields, problem, html("div", { class: "actions" }, yes, no));
  const parts = [html("h2", { id: "dialog-title" }, title), html("p", { id: "dialog-text" }, text), form];
  const dialog = html("dialog", { "aria-labelledby": "dialog-title", "aria-describedby": "dialog-text" }, ...parts);
  let outcome = null;

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    yes.disabled = no.disabled = problem.hidden = true;
    yes.textContent = "Working…";
    try {
      outcome = { answer: await act(form.elements.typed?.value.trim()) };
      dialog.close();
    } catch (error) {
      Object.assign(problem, { textContent: error.message, hidden: false });
      yes.disabled = no.disabled = false;
      yes.textContent = label;
    }
  });
  dialog.addEventListener("cancel", (event) => no.disabled && event.preventDefault());
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(outcome);
    });
  });
}
