// Scoring recordings: dropping files, and following them until each is a session.

import { html } from "./dom.js";
import { get, post, upload } from "./home-api.js";
import { button, count, heading, muted, notice, showMessages } from "./home-parts.js";
import { uploadCard } from "./home-upload.js";

const POLL_MS = 400;
const gigabytes = (bytes) => `${+(bytes / 2 ** 30).toFixed(1)} GB`;
const isBusy = ({ state }) => state === "waiting" || state === "scoring";

export async function showScoring(view) {
  const first = await get(["uploads"]);
  const limit = gigabytes(first.max_bytes);
  const cards = new Map();
  const [list, refused] = [html("div"), html("div", { role: "alert" })];
  let turn = Promise.resolve();
  let timer;

  /** Requests take turns, so that an older answer never replaces a newer one. */
  function inTurn(request) {
    const answered = turn.then(request).then(draw);
    turn = answered.catch(() => {});
    return answered;
  }
  const act = (id, action, settings) => inTurn(() => post(["uploads", id, action], settings));
  const complain = (error) => view.isConnected && showMessages([error.message], "alarm");

  function draw({ uploads }) {
    for (const [id, card] of cards) {
      if (uploads.some((item) => item.id === id)) continue;
      card.node.remove();
      cards.delete(id);
    }
    for (const item of uploads) {
      if (!cards.has(item.id)) {
        cards.set(item.id, uploadCard(item, first.caps, (action, settings) => act(item.id, action, settings)));
        list.append(cards.get(item.id).node);
      }
      cards.get(item.id).update(item);
    }
    const ready = uploads.filter(({ state }) => state === "ready").length;
    all.hidden = ready < 2;
    all.firstChild.textContent = `Score all ${ready} recordings`;
    clearTimeout(timer);
    if (uploads.some(isBusy) && view.isConnected) timer = setTimeout(() => inTurn(() => get(["uploads"])).catch(complain), POLL_MS);
  }

  const bar = html("progress", { "aria-labelledby": "sending" });
  const sending = html("div", { class: "working", hidden: "" }, html("span", { id: "sending" }), bar);
  let dropped = Promise.resolve();

  async function send(files) {
    refused.replaceChildren();
    const total = files.reduce((sum, { size }) => sum + size, 1);
    let sent = 0;
    sending.hidden = false;
    for (const [at, file] of files.entries()) {
      sending.firstChild.textContent = `Copying ${file.name} (${at + 1} of ${files.length})`;
      try {
        if (file.size > first.max_bytes) throw new Error(`${file.name} is over the limit of ${limit}. Export the rest alone.`);
        await upload(file, (bytes) => (bar.value = (sent + bytes) / total));
      } catch (error) {
        refused.append(notice(error.message, "alarm"));
      }
      sent += file.size;
    }
    sending.hidden = true;
    await inTurn(() => post(["uploads", "sort"])).catch(complain);
  }
  const take = (files) => (dropped = dropped.then(() => send(files)));

  const picker = html("input", { type: "file", multiple: "", hidden: "" });
  picker.addEventListener("change", () => {
    take([...picker.files]);
    picker.value = "";
  });
  const zone = html(
    "section", { class: "drop", "aria-label": "Files" },
    html("p", {}, html("b", {}, "Drop recordings here"), ", each with its companion files"),
    button("Choose files", () => picker.click(), { class: "primary" }),
    picker,
    muted("EDF, BDF, BrainVision (.vhdr, .vmrk, .eeg), EEGLAB, Nihon Kohden, CNT, XDF, FIF, CSV and more. ", `Up to ${limit} a file, and ${count(first.max_files, "file")} at a time.`),
    sending,
  );
  view.addEventListener("dragover", () => zone.classList.add("over"));
  view.addEventListener("dragleave", () => zone.classList.remove("over"));
  view.addEventListener("drop", ({ dataTransfer }) => {
    zone.classList.remove("over");
    if (dataTransfer.files.length) take([...dataTransfer.files]);
  });
  const all = html("div", { class: "actions", hidden: "" }, button("", () => cards.forEach((card) => card.score()), { class: "primary" }));
  const about = "Each recording becomes a visit of a participant. Only its signal is kept: not its name, its header or the text of its notes.";
  view.append(html("div", { class: "title" }, html("div", {}, heading("Score a recording"), html("p", { class: "muted" }, about))), zone, refused, list, all);
  draw(first);
}
