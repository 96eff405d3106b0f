// The list of sessions: searching, sorting, and export.

import { html } from "./dom.js";
import { download, get, post, visitPath } from "./home-api.js";
import {
  busy, button, clock, count, day, field, hasReport, heading, isoDay, moment, muted, notice, personAddress,
  caveats, examiner, firstResult, meaning, reportLink, scoreWords, showMessages, tags, verdict, verdictWords, when,
} from "./home-parts.js";
import { stationRow } from "./home-station.js";

const PAGE = 50;
const REFRESH_MS = 10_000;
const byText = new Intl.Collator("en", { numeric: true }).compare;
const byNumber = (a, b) => a - b;
/** Each column's value to sort by, how two compare, and whether it starts with the largest. */
const COLUMNS = {
  Participant: [(line) => line.code, byText],
  Date: [(line) => line.time, byNumber, true],
  Verdict: [verdictWords, byText],
  Score: [(line) => line.score, byNumber, true],
  Quality: [(line) => line.clean_seconds, byNumber],
  Model: [(line) => line.model, byText],
  Diagnosis: [(line) => line.diagnosis, byText],
};
const FILTERS = {
  "All sessions": () => true,
  "Have the EEG read": ({ needs_reading }) => needs_reading,
  Flagged: ({ flagged }) => flagged === true,
  "Not flagged": ({ shown }) => shown?.tone === "clear",
  Borderline: ({ borderline }) => borderline,
  Reviewed: ({ first }) => first,
  "Review not scored yet": ({ review_unscored }) => review_unscored,
  "No score": ({ state }) => state === "no_score",
  "Cut short or damaged": ({ state }) => state === "unscored" || state === "damaged",
  "Background not examined": ({ unexamined }) => unexamined,
  "No diagnosis yet": ({ diagnosis }) => !diagnosis,
};
/** What is said above the list of the sessions that wait for somebody, by the filter that finds them. */
const WAITING = {
  "Cut short or damaged": (number) => `${count(number, "session")} ended without a result. What was recorded can still be scored.`,
  "Review not scored yet": (number) => `For ${count(number, "session")}, the verdict shown leaves out the reader's decisions. Open the review, and press Score again.`,
  "Background not examined": (number) => `An earlier rtmci scored ${count(number, "session")} without examining the background, and may have missed an abnormal EEG. Examining it changes no score.`,
};
// Kept while the operator looks at a participant.
const wanted = { text: "", filter: "All sessions", column: "Date", descending: true, page: 0 };

function searchable(line) {
  const date = moment(line.started);
  const words = [line.code, line.person, line.model, line.diagnosis, verdictWords(line), ...tags(line)];
  return [...words, date && day(line.started), date && isoDay(date)].filter(Boolean).join(" ").toLowerCase();
}

function chosen(lines) {
  const words = wanted.text.toLowerCase().split(/\s+/).filter(Boolean);
  const [value, compare] = COLUMNS[wanted.column];
  const found = lines.filter(FILTERS[wanted.filter]).filter((line) => words.every((word) => (line.words ??= searchable(line)).includes(word)));
  return found.sort((first, second) => {
    const [a, b] = [value(first) ?? null, value(second) ?? null];
    const order = a === null || b === null ? (a === null) - (b === null) : compare(a, b) * (wanted.descending ? -1 : 1);
    return order || (second.time ?? 0) - (first.time ?? 0) || byText(second.session, first.session);
  });
}

function row(line, reload) {
  const { code, person, session, started, state, reason, faulty, clean_seconds } = line;
  const cell = (...children) => html("td", {}, ...children);
  const name = `${code}, ${day(started)}`;
  const score = (node) => busy(node, "Scoring…", async () => {
    showMessages((await post(visitPath(line, "score"))).warnings);
    await reload();
  });
  const why = state === "no_score" || state === "damaged" ? reason : "";
  const quality = hasReport(line) ? [`${Math.round(clean_seconds)} s clean`] : [];
  return html(
    "tr", {},
    html("th", { scope: "row" }, html("a", { href: personAddress(person) }, code)),
    cell(...when(session, day(started), " ", muted(clock(started)))),
    cell(verdict(line), ...caveats(line)),
    state === "scored" ? cell(...scoreWords(line), ...firstResult(line)) : html("td", { class: "why", title: why }, muted(why), ...firstResult(line)),
    cell(...quality, ...when(faulty, " ", html("small", { class: "caution" }, count(faulty ?? 0, "bad electrode")))),
    cell(line.model ?? ""),
    html("td", { class: "free" }, line.diagnosis ?? ""),
    cell(
      ...when(hasReport(line), reportLink(line, "Report", { "aria-label": `Report of ${name}` })),
      ...when(state === "unscored", button("Score", score, { class: "small", "aria-label": `Score ${name}` })),
    ),
  );
}

function exporter(text, ending) {
  const save = async () => showMessages(await download([`export.${ending}`], `rtmci-results-${isoDay(new Date())}.${ending}`));
  return button(text, (node) => busy(node, "Preparing…", save));
}

const welcome = () => html(
  "section", { class: "card empty" },
  html("h2", {}, "No sessions yet"),
  html("p", {}, "Record a participant with a headset, or score a recording that you already have."),
  html("div", { class: "actions" },
    html("a", { class: "button primary", href: "./#new" }, "Start a new session"),
    html("a", { class: "button", href: "#/score" }, "Score a recording")),
);

export async function showSessions(view) {
  let [lines, seen] = [[], null];
  const [about, problems, body, position] = [html("p", { class: "muted" }), html("div"), html("tbody"), html("span", { class: "muted", role: "status" })];
  const want = (change) => {
    Object.assign(wanted, { page: 0 }, change);
    draw();
  };
  const heads = Object.entries(COLUMNS).map(([column, [, , largest = false]]) => {
    const sort = () => want({ column, descending: column === wanted.column ? !wanted.descending : largest });
    return html("th", { scope: "col" }, button(column, sort));
  });
  const [back, on] = [-1, 1].map((step) => button(step < 0 ? "Previous" : "Next", () => want({ page: wanted.page + step }), { class: "small" }));
  const search = field("Search", "search", { type: "search", placeholder: "Code, date, diagnosis or model", value: wanted.text, kind: "grow" });
  const filter = field("Show", "filter", { choices: Object.keys(FILTERS).map((name) => [name, name]) });
  filter.control.value = wanted.filter;
  search.addEventListener("input", ({ target }) => want({ text: target.value }));
  filter.addEventListener("change", ({ target }) => want({ filter: target.value }));
  const table = html("table", { "aria-label": "Sessions" }, html("thead", {}, html("tr", {}, ...heads, html("th", { scope: "col" }, "Report"))), body);
  const meanings = html("div", { class: "muted meanings" });
  const list = html(
    "section", { class: "card list", hidden: "" },
    html("div", { class: "tools" }, search, filter, html("div", { class: "actions apart" }, exporter("Export CSV", "csv"), exporter("Export Excel", "xlsx"))),
    meanings,
    html("div", { class: "scroll" }, table),
    html("div", { class: "pager" }, position, html("div", { class: "actions apart" }, back, on)),
  );
  const empty = Object.assign(welcome(), { hidden: true });
  const start = html("a", { class: "button primary", href: "./#new" }, "New session");
  const quiet = (href, text) => html("a", { class: "button quiet", href }, text);
  const actions = html("div", { class: "actions" }, quiet("#/check", "Check the folder"), quiet("#/bin", "Bin"), start);
  view.append(html("div", { class: "title" }, html("div", {}, heading("Sessions"), about), actions), await stationRow(), problems, list, empty);

  function draw() {
    const found = chosen(lines);
    wanted.page = Math.max(0, Math.min(wanted.page, Math.ceil(found.length / PAGE) - 1));
    const first = wanted.page * PAGE;
    const shown = found.slice(first, first + PAGE);
    body.replaceChildren(...shown.map((line) => row(line, reload)));
    const unflagged = new Map(shown.filter((line) => line.needs_reading || FILTERS["Not flagged"](line)).map((line) => [line.meaning, line]));
    meanings.replaceChildren(...[...unflagged.values()].flatMap(meaning));
    position.textContent = found.length ? `${first + 1} to ${first + shown.length} of ${found.length.toLocaleString("en")}` : "No session fits this search.";
    [back.disabled, on.disabled] = [!first, first + PAGE >= found.length];
    back.hidden = on.hidden = found.length <= PAGE;
    for (const head of heads) head.ariaSort = head.textContent === wanted.column ? (wanted.descending ? "descending" : "ascending") : null;
  }

  /** Resolves to how many sessions rtmci has yet to read. */
  async function reload(extent = "all") {
    const { folder, sessions, diagnoses, unread, problem } = await get(["sessions", extent]);
    const now = [sessions, diagnoses, problem];
    if (seen && JSON.stringify(now) === JSON.stringify(seen)) return unread;
    seen = now;
    lines = sessions.map((line) => ({ ...line, time: moment(line.started)?.getTime(), diagnosis: diagnoses[line.person] }));
    const people = count(Object.keys(diagnoses).length, "participant");
    const total = count(lines.filter(({ session }) => session).length + unread, "session");
    about.textContent = unread ? `${total}; still reading the oldest ${unread.toLocaleString("en")}…` : `${total} of ${people} in ${folder}`;
    if (!lines.length) about.textContent = `They will be kept in ${folder}`;
    const waiting = Object.entries(WAITING).flatMap(([name, words]) => {
      const number = lines.filter(FILTERS[name]).filter(({ state }) => state !== "damaged").length;
      const said = notice(`${words(number)} `);
      said.append(button("Show", () => want({ text: (search.control.value = ""), filter: (filter.control.value = name) }), { class: "small", "aria-label": `Show: ${name}` }));
      if (name === "Background not examined") {
        const all = examiner(lines.filter(FILTERS[name]), "Examine them", (warnings) => reload().then(() => showMessages(warnings)));
        all.className = "small";
        said.lastChild.replaceWith(all);
      }
      return when(number, said);
    });
    problems.replaceChildren(...when(problem, notice(problem)), ...waiting);
    [list.hidden, empty.hidden, start.hidden] = [!lines.length, lines.length > 0, !lines.length];
    draw();
    return unread;
  }

  async function follow(unread) {
    let failed = false;
    for (;;) {
      if (!unread) await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
      if (!view.isConnected) return;
      const examining = problems.querySelector(":disabled");
      if ((document.hidden || examining) && !unread) continue;
      try {
        unread = await reload();
        if (failed) showMessages();
        failed = false;
      } catch (error) {
        if (!failed && view.isConnected) showMessages([error.message], "alarm");
        [unread, failed] = [0, true];
      }
    }
  }
  follow(await reload("newest"));
}
