// The operator's page: it keeps the latest message on each topic, and draws from those alone.

import { ask, closeIfOutdated } from "./ask.js";
import { byId, fill, html, reveal, setText } from "./dom.js";
import { faulty, showElectrodes } from "./headmap.js";
import { passKeys } from "./keys.js";
import { connect } from "./link.js";
import { heedAddress, noteOn } from "./person.js";
import { drawSpectrum, drawTraces } from "./plots.js";
import { watchFolder } from "./folder-watch.js";
import { notices, showProgress } from "./progress.js";
import { showProvisional, showResult } from "./scores.js";
import { showSetup, wireSetup } from "./setup.js";
import { cover, covered, dropFrame, onOneScreen, openWindow, uncover, wasCovered } from "./stage.js";
import { allowSound, playTone, playWarning } from "./tones.js";

const STEPS = { setup: "Set up", check: "Electrodes", session: "Session", result: "Result" };
const SIGNAL_MS = 80;
const WATCH_MS = 1000; // while the display covers the console, only the electrodes are followed
const WARNING_MS = 15000; // the least time between two warning sounds

const state = {};
/** The home page that started this demo. It is served by another process, on this machine. */
const HOME = new URLSearchParams(location.hash.slice(1)).get("home") ?? "";
const hasHome = HOME.startsWith(`${location.protocol}//${location.hostname}:`);
let [awaitingSignal, askedAt, drawing, warnedAt] = [false, 0, false, -Infinity];

const link = connect({
  hear(topic, body) {
    if (topic === "desk" && !state.desk) {
      passKeys(body.display_path, participantHasKeys);
      if (wasCovered() && body.step !== "setup") cover(body.display_path);
    }
    if (topic === "desk" && body.step === "closed") link.end();
    if (topic === "layout") state.signal = null;
    if (topic === "signal") awaitingSignal = false;
    if (topic === "status") soundWarning(body); // not in draw, which a hidden tab never reaches
    Object.assign(state, { [topic]: body, connected: true });
    redraw();
  },
  lost() {
    if (state.desk?.demo) link.end();
    [state.connected, state.signal, awaitingSignal] = [false, null, false];
    redraw();
  },
});
const { send } = link;

function soundWarning(status) {
  if (status?.state !== "running" || !status.audible.length) return;
  if (performance.now() - warnedAt < WARNING_MS) return;
  warnedAt = performance.now();
  playWarning();
}

const underWay = () => ["running", "paused"].includes(state.status?.state);
const participantHasKeys = () =>
  state.desk.live && state.status?.state === "running" && !byId("ask").open &&
  (covered() || !onOneScreen());

function currentStep() {
  const { desk, status, result, layout, choices } = state;
  if (result) return "result";
  if (desk.step === "session" && status && layout) {
    return status.state === "waiting" && desk.live ? "check" : "session";
  }
  return ["setup", "opening"].includes(desk.step) && choices ? "setup" : null;
}

function redraw() {
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(() => {
    drawing = false;
    draw();
  });
}

/** What the operator has said of this session's sound: "heard", "silent" or nothing yet. */
const sound = () => sessionStorage.getItem(`sound ${state.status.id}`);

function reminders() {
  if (!state.desk?.live || state.desk.step !== "session" || !state.status) return [];
  const earlier = state.status.state === "waiting" && noteOn(state.status.participant, redraw);
  const silent = sound() === "silent" && "There is no sound. Tell the participant yourself when to open their eyes.";
  return [earlier, silent].filter(Boolean).map((text) => ["note", text]);
}

function draw() {
  const shown = [...notices(state, onOneScreen()), ...reminders()];
  fill("notices", shown, () =>
    shown.map(([kind, text]) => {
      const title = { alarm: "⚠ Alarm: ", note: "Note: ", plain: "" }[kind];
      return html("p", { class: `notice ${kind}` }, html("b", {}, title), text);
    }),
  );
  if (!state.desk) return;
  const step = currentStep();
  // A result reaches the page a moment before rtmci is ready for the next session.
  const ready = state.desk.live && step && !(state.result && state.desk.step !== "result");
  const code = ready ? heedAddress(state, send) : null;
  const monitoring = step === "check" || step === "session";
  if (step === "setup") dropFrame();
  reveal({ setup: step === "setup", session: monitoring, result: step === "result" });
  drawHeader(step);
  showSetup(state, step === "setup", send, code, redraw);
  closeIfOutdated();
  showResult(state.result, state.status?.folder);
  drawAfterwards();
  drawCorner(shown.some(([kind]) => kind === "alarm"));
  if (!monitoring || covered()) return;
  showProgress(state);
  showProvisional(state.update);
  showElectrodes(state.layout, state.signal?.quality, state.signal?.interference);
  drawButtons();
  drawTraces(state.layout, state.signal);
  drawSpectrum(state.signal?.spectrum);
}

function drawHeader(step) {
  const { desk, status } = state;
  reveal({ tabs: desk.live && desk.step !== "closed" && (step === "setup" || step === "result") });
  reveal({ home: hasHome });
  if (hasHome) byId("home").href = HOME;
  const steps = Object.entries(STEPS).slice(desk.live ? 0 : 2);
  fill("steps", step, () =>
    steps.map(([name, word], index) =>
      html("li", name === step ? { "aria-current": "step" } : {}, `${index + 1}. ${word}`),
    ),
  );
  fill("who", status && [status.participant, status.source, status.test_signal], (who) => {
    if (!who) return [];
    const test = who[2] ? [html("span", { class: "test" }, "TEST SIGNAL")] : [];
    return [html("b", {}, who[0] ?? ""), html("span", { class: "muted" }, who[1]), ...test];
  });
}

function drawButtons() {
  const { desk, status, display, connected } = state;
  const [waiting, elsewhere] = [status.state === "waiting", display && !onOneScreen()];
  reveal({
    start: waiting && desk.live,
    back: waiting && desk.live,
    proceed: desk.live && status.scene.kind === "instructions" && elsewhere,
    resume: status.state === "paused" && status.scene.reason !== "display",
    cover: underWay() && !elsewhere,
    window: desk.live && !elsewhere && (waiting || (underWay() && !onOneScreen())),
    pause: status.state === "running",
    tone: waiting && desk.live,
    repeat: desk.live && status.repeat,
    skip: desk.live && status.skip,
    abort: underWay(),
  });
  setText("start", elsewhere ? "Start" : "Start on this screen");
  const invalid = status.scene.reason === "invalid_task";
  setText("resume", invalid ? "Go on" : "Resume");
  byId("resume").classList.toggle("primary", !invalid);
  byId("repeat").classList.toggle("primary", invalid);
  const needed = status.scene.kind === "instructions" || status.scene.reason === "display";
  byId("cover").classList.toggle("primary", desk.live && needed);
  for (const button of byId("session").querySelectorAll("button")) button.disabled = !connected;
}

function drawAfterwards() {
  const { desk, result, connected } = state;
  const ready = desk.step === "result" && result && connected;
  reveal({ afterwards: desk.step !== "closed", next: desk.live, visits: desk.live, quit: !hasHome });
  setText("quit", desk.demo ? "End the demo" : "Close rtmci");
  if (result) byId("visits").href = `home#/code/${encodeURIComponent(result.participant)}`;
  if (result && connected) byId("report").href = `report/${encodeURIComponent(result.id)}`;
  else byId("report").removeAttribute("href");
  byId("next").disabled = byId("quit").disabled = !ready;
}

/** The way back from the display on one screen. It never says what the result is. */
function drawCorner(alarmed) {
  const urgent = alarmed || (state.status?.state === "running" && faulty(state.signal?.quality).length > 2);
  setText("uncover", urgent ? "⚠ Staff: check the console" : "Staff: console");
  byId("uncover").classList.toggle("urgent", urgent);
}

/** Ask about the session as it now stands. The dialog closes once `moment()` gives another value. */
function confirm(title, text, choices, moment = () => state.status?.state === "waiting") {
  const [id, then] = [state.status?.id, moment()];
  ask({ title, text, choices, stillApplies: () => state.status?.id === id && moment() === then });
}

function start() {
  if (state.status.needs_sound && !sound()) return testTone(start);
  if (!state.display || onOneScreen()) cover(state.desk.display_path);
  send("start");
}

/** A browser plays a tone without complaint where there is no loudspeaker, so a person must listen. */
function testTone(next) {
  allowSound();
  if (state.display && !onOneScreen()) send("test_tone");
  else playTone("open");
  const answer = (said) => () => {
    sessionStorage.setItem(`sound ${state.status.id}`, said);
    next();
  };
  const text = "This tone tells them to open their eyes. If they cannot hear it, turn up the volume or plug in a loudspeaker. A second screen must be clicked once before it can play.";
  confirm("Can the participant hear this tone?", text, {
    "Yes, they hear it": answer("heard"),
    "Play it again": () => testTone(next),
    "No, I will tell them myself": answer("silent"),
  });
}

function confirmBlock(order, label) {
  const { block, title, text } = state.status[order];
  confirm(title, text, { [label]: () => carryOn(order, { block }) }, () => state.status?.[order]?.block);
}

/** After an order that leads to instructions, the participant needs the screen back. */
function carryOn(order, fields) {
  if (onOneScreen() && state.desk.live) cover(state.desk.display_path);
  send(order, fields);
}

const clicks = {
  start() {
    const bad = faulty(state.signal?.quality);
    const lines = state.signal?.interference;
    if (!bad.length && lines) return confirm("There is interference", lines, { "Start anyway": start });
    if (!bad.length) return start();
    const title = `${bad.length} ${bad.length > 1 ? "electrodes need" : "electrode needs"} attention`;
    confirm(title, `${bad.join(", ")}. With poor signal there may be no score.`, { "Start anyway": start });
  },
  proceed: () => send("proceed", { scene: state.status.scene.id }),
  resume: () => carryOn("resume"),
  tone: () => testTone(redraw),
  repeat: () => confirmBlock("repeat", "Repeat"),
  skip: () => confirmBlock("skip", "Skip"),
  abort() {
    const kept = state.status.folder ? "What was recorded is kept, and is scored if there is enough." : "No recording is saved.";
    confirm("Abort the session?", `It cannot be resumed. ${kept}`, { "Abort the session": () => send("abort") }, underWay);
  },
  home(event) {
    event.preventDefault();
    location.replace(HOME); // the demo ends with its page, so Back must not lead to it
  },
  cover: () => cover(state.desk.display_path),
  window: () => openWindow(state.desk.display_path),
  uncover() {
    if (!state.update && !state.result) return uncover();
    confirm("Staff only", "Turn the screen away from the participant first.", { "Show the console": uncover }, covered);
  },
};
for (const [id, action] of Object.entries(clicks)) byId(id).addEventListener("click", action);
for (const button of document.querySelectorAll("[data-order]")) {
  button.addEventListener("click", () => send(button.dataset.order));
}
for (const name of ["click", "resize", "focus", "blur", "hashchange", "change", "input"]) addEventListener(name, redraw);
addEventListener("click", allowSound);
wireSetup(send);
watchFolder(() => state.connected && state.desk?.live && (state.desk.step !== "session" || state.status?.state === "waiting"));

setInterval(() => {
  const wanted = state.connected && state.desk?.step === "session" && !document.hidden;
  if (!wanted || awaitingSignal || drawing) return;
  if (covered() && performance.now() - askedAt < WATCH_MS) return;
  [awaitingSignal, askedAt] = [true, performance.now()];
  send("signal");
}, SIGNAL_MS);
