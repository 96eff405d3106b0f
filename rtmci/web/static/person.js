// Whom the operator means to record: the code in the address, and that code's earlier visits.

import { ask } from "./ask.js";

const UNKNOWN = { note: null, query: null };
let known = { code: "", note: null };
let questioned = null; // the session about which the operator is being asked

/** Resolve to a `note` on a code that is in use, and a `query` if the age cannot be theirs. */
export async function earlierVisits(code, age = "") {
  try {
    const response = await fetch(`api/returning?${new URLSearchParams({ code, age })}`);
    return response.ok ? await response.json() : UNKNOWN;
  } catch {
    return UNKNOWN; // the console says by itself that it has lost rtmci
  }
}

/** The note on a code. It is null until the answer comes, and `changed` is then called. */
export function noteOn(code, changed) {
  if (code !== known.code) {
    const asked = (known = { code, note: null });
    if (code) earlierVisits(code).then(({ note }) => changed(Object.assign(asked, { note })));
  }
  return known.note;
}

/** A new session is wanted for this code, or for anybody if it is empty. It outlasts a reload. */
export const want = (code) => history.replaceState(history.state, "", `#new=${encodeURIComponent(code)}`);

const wanted = () => new URLSearchParams(location.hash.slice(1)).get("new");

function giveUp() {
  history.replaceState(history.state, "", location.pathname);
  questioned = null;
}

function askAboutOpenSession(state, code, send) {
  const { participant, id } = state.status;
  const waiting = state.status.state === "waiting";
  const instead = code ? `set up ${code}` : "set up a new session";
  questioned = `${id} ${waiting}`;
  ask({
    title: `${waiting ? "An electrode check" : "A session"} is open for ${participant}`,
    text: waiting
      ? `Nothing has been recorded yet. Starting it would record under the code ${participant}.`
      : `It must be finished or aborted before you can ${instead}.`,
    choices: waiting ? { [`Close it and ${instead}`]: () => send("back") } : {},
    cancel: `Go on with ${participant}`,
    focused: waiting ? `Close it and ${instead}` : `Go on with ${participant}`,
    declined: giveUp,
    stillApplies: () => state.status?.id === id && (state.status.state === "waiting") === waiting,
  });
}

/**
 * Follow the address #new or #new=CODE, and return the code once the form can take it. A session
 * that is open for somebody else is never taken for the one that was wanted.
 */
export function heedAddress(state, send) {
  const [code, { step }] = [wanted(), state.desk];
  if (code === null) return null;
  if (step === "setup") {
    giveUp();
    return code;
  }
  // A question that nobody answered must not take that session's result off another window.
  if (step === "result" && questioned) giveUp();
  else if (step === "result") send("next");
  if (step !== "session" || !state.status || state.status.state === "done") return null;
  if (code === state.status.participant) giveUp();
  else if (questioned !== `${state.status.id} ${state.status.state === "waiting"}`) askAboutOpenSession(state, code, send);
  return null;
}
