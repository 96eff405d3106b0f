// This station: where its records are kept, and the way to the demo, the check and the guide.

import { html } from "./dom.js";
import { address, get, post } from "./home-api.js";
import { confirmed } from "./home-dialog.js";
import { busy, button, field, goTo, heading, muted, notice, showMessages, when } from "./home-parts.js";

const RETRY_MS = 250;
const RETRIES = 240;
const ANEW =
  "The records that were at this address are still missing. An empty folder has none of their participants, " +
  "so their codes could be given out twice.";
const cloudWords = (cloud) =>
  `This folder is synchronised to ${cloud}, so copies of the participants' records leave this computer. ` +
  "Ask whoever is responsible for data protection whether that is allowed.";
const newTab = (href, text) => html("a", { class: "button", href, target: "_blank", rel: "noopener" }, text);
const guideLink = () => newTab(address(["guide"]), "Read the guide");

/** What stands under the title of the first page. */
export async function stationRow() {
  const { cloud, changeable, set_aside: damaged } = await get(["folder"]);
  const links = [newTab("#/demo", "Watch the demo"), html("a", { class: "button", href: "#/headset" }, "Check the headset"), guideLink()];
  const change = html("a", { class: "button quiet apart", href: "#/folder" }, "Change folder");
  return html(
    "div", {},
    ...when(cloud, notice(cloudWords(cloud))),
    ...when(damaged, notice("Something in the records folder was damaged, and has been set aside. The check of the folder names it.")),
    html("nav", { class: "actions station", "aria-label": "This station" }, ...links, ...when(changeable, change)),
  );
}

export async function showDemo(view) {
  const words = "A simulated participant goes through a whole session, fast-forwarded. Nothing is saved.";
  view.append(html("section", { class: "card empty alone" }, heading("Starting the demo…"), html("p", {}, words)));
  const demo = await post(["demo"]);
  if (view.isConnected) location.replace(`${demo.address}#home=${encodeURIComponent(location.href.split("#")[0])}`);
}

/** rtmci serves its pages anew for another folder, and does not answer meanwhile. */
async function served({ folder, id }) {
  for (let left = RETRIES; left; left--) {
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    const now = await get(["folder"]).catch(() => ({}));
    if (now.folder === folder && now.id === id) return;
  }
  throw new Error("The folder was saved, but rtmci does not answer. Start it again.");
}

async function choose(typed) {
  const wanted = { folder: typed };
  let answer = await post(["folder"], wanted);
  while (answer && !answer.chosen) {
    const question = answer.missing
      ? { title: "Begin an empty folder?", text: ANEW, button: "Begin an empty folder", danger: true }
      : { title: "Keep the records in a cloud?", text: cloudWords(answer.cloud), button: "Keep them there" };
    wanted[answer.missing ? "anew" : "synchronised"] = true;
    answer = (await confirmed({ ...question, act: () => post(["folder"], wanted) }))?.answer;
  }
  if (!answer) return;
  await served(answer);
  goTo("#/sessions", `The records are kept in ${answer.folder}`);
}

export async function showFolder(view) {
  const { folder, state, other, changeable } = await get(["folder"]);
  const words = {
    unchosen: "rtmci saves every recording, result and report in one folder, and remembers which. The folder below suits most clinics. If you have records already, give their folder.",
    missing: `${other ? "Another folder is at its address, and nothing is saved there. " : ""}Plug in its drive, or connect to the network. If the drive has another letter now, or the folder was moved, ${changeable ? "give" : "start rtmci again with"} its new address.`,
    ready: "Records that exist already are not moved. To take them along, close rtmci, move their folder, and give its new address at the next start.",
  };
  const hint = "You can paste an address from the top of a folder's window. A folder that does not exist is made.";
  const typed = field("Records folder", "folder", { value: folder, hint, required: "", spellcheck: false });
  const keep = html("button", { class: state === "missing" ? "" : "primary" }, "Keep the records here");
  const again = button("Look again", () => location.reload(), { class: "primary" });
  const cancel = html("a", { class: "button", href: "#/sessions" }, "Cancel");
  const form = html(
    "form", { class: "card alone single", autocomplete: "off" },
    heading(state === "missing" ? "The records folder cannot be found" : "Where should the records be kept?"),
    html("p", {}, words[state]), changeable ? typed : html("p", {}, html("b", {}, folder)),
    html("div", { class: "actions" }, ...when(state === "missing", again), ...when(changeable, keep), state === "ready" ? cancel : guideLink()),
    html("p", {}, muted("It lies outside the program's folder, so a new version of rtmci loses nothing. Include it in your backups.")),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    showMessages();
    busy(keep, "Saving…", () => choose(typed.control.value));
  });
  view.append(form);
}
