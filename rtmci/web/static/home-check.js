// The check of the folder: what is inconsistent, and mending what is safe to mend.

import { html } from "./dom.js";
import { get, post } from "./home-api.js";
import { busy, button, count, heading, muted, personAddress, showMessages, table, when } from "./home-parts.js";

function row({ path, text, remedy, can_mend }) {
  const [first] = path.split("/");
  const place = first.startsWith("sub-") ? html("a", { href: personAddress(first) }, path) : path;
  return [place, text, html("span", {}, html("b", {}, can_mend ? "rtmci can: " : "You can: "), remedy)];
}

export async function showCheck(view) {
  const [found, actions] = [html("div", { role: "status" }, muted("Checking every participant and visit…")), html("div", { class: "actions" })];
  const readers = html("p", { class: "muted" });
  const about = "It finds what a crash, an earlier rtmci or a change by hand has left inconsistent.";
  view.append(
    html("a", { class: "back", href: "#/sessions" }, "← All sessions"),
    html("div", { class: "title" }, html("div", {}, heading("Check of the folder"), html("p", { class: "muted" }, about)), actions),
    found,
    readers,
  );

  async function mend() {
    const answer = await post(["check", "mend"]);
    showMessages([`${count(answer.mended, "problem")} mended.`], "plain");
    draw(answer);
  }
  const check = async () => draw(await get(["check"]));

  function draw({ problems, readers: who }) {
    if (who) readers.textContent = who;
    const safe = problems.filter(({ can_mend }) => can_mend).length;
    actions.replaceChildren(
      button("Check again", (node) => busy(node, "Checking…", check)),
      ...when(safe, button(`Mend ${count(safe, "problem")}`, (node) => busy(node, "Mending…", mend), { class: "primary" })),
    );
    found.replaceChildren(
      problems.length
        ? table("Problems", ["Where", "Problem", "What to do"], problems.map(row))
        : html("section", { class: "card empty" }, html("h2", {}, "No problem was found")),
    );
  }
  await check();
}
