// The bin: removed visits and participants, to restore or to erase for good.

import { html } from "./dom.js";
import { get, post } from "./home-api.js";
import { confirmed } from "./home-dialog.js";
import { busy, button, clock, count, day, goTo, heading, muted, personAddress, table } from "./home-parts.js";

const NOT_REACHED = "rtmci cannot reach backups, the original files, exported tables, reports that were saved or printed, results that were sent "
  + "over MQTT, or packs and models that lie elsewhere. Those are yours to erase. Another station erases its own copies when it next opens these records.";

function contents({ whole, visits }) {
  const dates = visits.map(({ started }) => day(started)).join(", ");
  return whole ? `The participant, with ${count(visits.length, "visit")}${dates && `: ${dates}`}` : `The visit of ${dates}`;
}

/** A button that puts an entry of the bin back, and then shows its participant. */
export function restorer(id, text, attributes = {}) {
  const put = (onto) => post(["bin", id, "restore", { onto }]);
  async function ask(error) {
    if (!error.current?.id) throw error;
    const question = { title: "Are they the same person?", text: error.message, button: "Yes, put them together" };
    return (await confirmed({ ...question, act: () => put(error.current.id) }))?.answer;
  }
  const restore = async () => {
    const answer = await put("").catch(ask);
    if (answer) goTo(personAddress(answer.person), "It was restored from the bin.", answer.warnings);
  };
  return button(text, (node) => busy(node, "Restoring…", restore), { class: "small", ...attributes });
}

async function purge(entry, entries) {
  const { id, code, whole, takes } = entry;
  const along = entries.filter((other) => takes.includes(other.id)).flatMap(({ visits }) => visits.map(({ started }) => day(started)));
  const also = along.length ? `, as is what else the bin has of them: ${along.join(", ")}` : "";
  const done = await confirmed({
    title: whole ? `Purge ${code}?` : `Purge this visit of ${code}?`,
    text: `${contents(entry)}. Every recording, result and detail in it is erased${also}. This cannot be undone. ${NOT_REACHED}`,
    button: "Erase for good",
    danger: true,
    act: () => post(["bin", id, "purge"], { shown: takes }),
  });
  if (done) goTo("#/bin", "It was erased for good.", [...done.answer.warnings, NOT_REACHED]);
}

function row(entry, at, entries) {
  const { id, code, removed, station } = entry;
  const named = (verb) => ({ "aria-label": `${verb} ${code}. ${contents(entry)}` });
  const actions = [restorer(id, "Restore", named("Restore")), button("Purge", () => purge(entry, entries), { class: "small quiet danger", ...named("Purge") })];
  return [code, contents(entry), html("span", {}, day(removed), " ", muted(clock(removed))), station, html("div", { class: "actions" }, ...actions)];
}

export async function showBin(view) {
  const entries = await get(["bin"]);
  if (!view.isConnected) return;
  const about = "What is here is in no list, export or training. It stays until somebody restores or purges it.";
  view.append(
    html("a", { class: "back", href: "#/sessions" }, "← All sessions"),
    html("div", { class: "title" }, html("div", {}, heading("Bin"), html("p", { class: "muted" }, about))),
    entries.length
      ? table("Removed visits and participants", ["Participant", "What", "Removed", "Station", "Restore or purge"], entries.map(row))
      : html("section", { class: "card empty" }, html("h2", {}, "The bin is empty")),
  );
}
