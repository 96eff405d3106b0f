// The console's dialog. It closes by itself once its question no longer applies.

import { byId, html, setText } from "./dom.js";

let applies = () => true;

/**
 * `choices` maps the label of each button to its action, the main one first. `cancel` is the
 * label of the last button, which calls `declined`, as the Escape key does. The Enter key
 * presses that button too, unless another is `focused`.
 */
export function ask({ title, text, choices, ...options }) {
  const { cancel = "Cancel", declined = () => {}, stillApplies = () => true, focused = cancel } = options;
  const dialog = byId("ask");
  const button = (label, action, attributes) => {
    const node = html("button", attributes, label);
    node.autofocus = label === focused;
    node.addEventListener("click", () => {
      dialog.close();
      if (stillApplies()) action();
    });
    return node;
  };
  const offered = Object.entries(choices).map(([label, action], place) =>
    button(label, action, place ? {} : { id: "yes", class: "primary" }),
  );
  applies = stillApplies;
  dialog.oncancel = declined;
  setText("question", title);
  setText("consequence", text);
  byId("answers").replaceChildren(...offered, button(cancel, declined, { id: "no" }));
  dialog.showModal();
}

export function closeIfOutdated() {
  if (!applies()) byId("ask").close();
}
