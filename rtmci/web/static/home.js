// The home page: which view the address names, and closing rtmci.

import { byId, html } from "./dom.js";
import { drawnFrom, watchFolder } from "./folder-watch.js";
import { showAccuracy } from "./home-accuracy.js";
import { get, post } from "./home-api.js";
import { showBin } from "./home-bin.js";
import { showCheck } from "./home-check.js";
import { mayLeave } from "./home-details.js";
import { confirmed } from "./home-dialog.js";
import { showHeadset } from "./home-headset.js";
import { showParticipant } from "./home-participant.js";
import { heading, showMessages } from "./home-parts.js";
import { showReview } from "./home-review.js";
import { showScoring } from "./home-score.js";
import { showSessions } from "./home-sessions.js";
import { showDemo, showFolder } from "./home-station.js";

const alone = (title, ...parts) => html("section", { class: "card empty alone" }, heading(title), ...parts);

async function showCode(view, code) {
  const { person } = await get(["codes", code]);
  if (!person) throw new Error(`No participant has the code ${code}.`);
  location.replace(`#/participant/${encodeURIComponent(person)}`);
}

const VIEWS = {
  sessions: showSessions, participant: showParticipant, score: showScoring, code: showCode, bin: showBin, check: showCheck, review: showReview,
  accuracy: showAccuracy, demo: showDemo, headset: showHeadset, folder: showFolder,
};

let missing = false;

/** Each view gets an element of its own, and stops working once that has left the page. */
async function route(event) {
  // A link, Back and Forward all arrive here with the address already changed.
  if (event?.oldURL && !mayLeave()) return history.pushState(null, "", event.oldURL);
  const view = html("div");
  byId("view").replaceChildren(view);
  showMessages();
  try {
    const [, asked, ...rest] = location.hash.split("/").map(decodeURIComponent);
    const folder = await get(["folder"]);
    if (!view.isConnected) return;
    const ready = folder.state === "ready";
    missing = folder.state === "missing";
    drawnFrom(folder);
    document.querySelector("header nav").hidden = !ready;
    const name = !ready ? "folder" : Object.hasOwn(VIEWS, asked) ? asked : "sessions";
    for (const tab of ["sessions", "score", "accuracy"]) byId(`tab-${tab}`).ariaCurrent = tab === name ? "page" : null;
    await VIEWS[name](view, ...rest);
  } catch (error) {
    const back = html("p", {}, html("a", { href: "#/" }, "Back to the sessions"));
    view.replaceChildren(alone("This cannot be shown", html("p", {}, error.message), back));
  }
  if (event) view.querySelector("h1")?.focus();
}

async function close() {
  const done = await confirmed({
    title: "Close rtmci?",
    text: "Sessions and saved details are kept. Files that were dropped but not scored are discarded.",
    button: "Close rtmci",
    act: () => post(["quit"]),
  });
  if (!done) return;
  removeEventListener("hashchange", route);
  document.querySelector("header nav").hidden = byId("close").hidden = true;
  showMessages();
  byId("view").replaceChildren(alone("rtmci is closed", html("p", {}, "You can close this tab.")));
}

addEventListener("hashchange", route);
// A file that is dropped beside its place must not be opened in place of the page.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
byId("close").addEventListener("click", close);
watchFolder(() => !byId("close").hidden, ({ state }) => {
  if (missing && state === "ready" && !document.querySelector("dialog, button:disabled")) route();
  return missing;
});
route();
