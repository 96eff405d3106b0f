// Says on every view of the home page that a session is open at this station, and whose it is.

import { fill, html } from "./dom.js";
import { get } from "./home-api.js";

async function show() {
  if (document.hidden) return;
  const { participant, started } = await get(["open-session"]).catch(() => ({}));
  fill("open-session", [participant, started], () => {
    if (!participant) return [];
    const what = `${started ? "A session" : "An electrode check"} is open for ${participant}. `;
    return [html("p", { class: "notice" }, what, html("a", { href: "./" }, "Go to it"))];
  });
}

for (const name of ["pageshow", "hashchange", "visibilitychange"]) addEventListener(name, show);
