// Says at once, above the page, when the records folder has gone or is not the one on show.

import { html } from "./dom.js";

const POLL_MS = 1500;
const banner = html("p", { id: "folder-alarm", class: "notice alarm", role: "alert", hidden: "" });
let shownId = null;

/** The folder that the page was drawn from. rtmci refuses its requests for any other. */
export const folderHeader = () => (shownId ? { "X-Records-Folder": shownId } : {});

function alarmFor({ folder, id, state, other }) {
  if (other) return `The folder at ${folder} is not the one that holds this station's records. Nothing is saved there. Plug in the right drive.`;
  if (state === "missing") return `The records folder ${folder} cannot be found, so nothing can be saved. Plug in its drive, or connect to the network.`;
  return shownId && id !== shownId ? `The records are now kept in ${folder}, and this page shows another folder. Reload the page.` : "";
}

function say(text) {
  if (banner.textContent !== text) Object.assign(banner, { textContent: text, hidden: !text });
}

/** Note that the page is being drawn afresh from this folder. */
export function drawnFrom({ id }) {
  shownId = id;
  say("");
}

/** Keep asking while `wanted()`. `handled(folder)` returns true where the page itself tells of it. */
export function watchFolder(wanted, handled = () => false) {
  document.querySelector("header").after(banner);
  async function look() {
    if (wanted() && !document.hidden) {
      const folder = await fetch("api/folder").then((answer) => answer.json()).catch(() => null);
      if (folder?.state) say(handled(folder) ? "" : alarmFor(folder));
    }
    if (!wanted()) say("");
    setTimeout(look, POLL_MS);
  }
  setTimeout(look, POLL_MS);
}
