// One screen: the display lies in a frame that covers the console. It stays loaded while it is
// hidden, so that its tones still sound when the operator looks at the console during a rest.

import { byId, html } from "./dom.js";

let frame = null;

export const onOneScreen = () => frame !== null;
export const covered = () => !byId("stage").hidden;

/** Whether the participant had the screen before this page was reloaded. */
export const wasCovered = () => history.state?.covered === true;

// The display has an entry of its own in the history, so that Back cannot lead to a list of scores.
addEventListener("popstate", () => covered() && history.pushState({ covered: true }, ""));

export function cover(displayPath) {
  history[history.state ? "replaceState" : "pushState"]({ covered: true }, "");
  if (!frame) {
    frame = html("iframe", { src: displayPath, title: "Participant display" });
    frame.addEventListener("load", () => covered() && frame.contentWindow.focus());
    byId("stage").prepend(frame);
  }
  byId("stage").hidden = false;
  byId("console").hidden = true;
  document.documentElement.requestFullscreen?.().catch(() => {});
  frame.contentWindow.focus();
}

export function uncover() {
  history.replaceState({ covered: false }, "");
  byId("stage").hidden = true;
  byId("console").hidden = false;
  if (document.fullscreenElement) document.exitFullscreen();
  byId("headline").focus();
}

export function dropFrame() {
  if (covered()) uncover();
  frame?.remove();
  frame = null;
}

/** Two screens: a window of its own, which cannot reach this page or slow its frames. */
export function openWindow(displayPath) {
  dropFrame();
  window.open(displayPath, "_blank", "noopener,popup,width=960,height=640");
}
