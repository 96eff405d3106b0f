// Where the session stands, in words, and what needs the operator.

import { fill, html, setText } from "./dom.js";

const minutes = (seconds) => {
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
};

const PAUSES = {
  display: ["Paused: the display cannot be seen", "Bring it back, and the task goes on with a fresh trial."],
  stalled: ["Paused: the display keeps stalling", "Put that right and resume, or skip the task."],
  invalid_task: ["The memory task was not valid", "Explain it again and repeat it now, or go on without a valid task."],
};

const blockName = ({ kind, eyes, name }) =>
  kind === "dmts" ? "Memory task" : kind === "rest" ? `Rest${eyes ? `, eyes ${eyes}` : ""}` : name;

/** A headline, and what the operator should do. */
function situation({ status, desk, display }) {
  const { scene, stages, index } = status;
  const block = stages[index] ? blockName(stages[index]) : "Recording";
  if (scene.kind === "done") return ["Finishing", "The result is being worked out."];
  if (scene.kind === "paused") {
    return PAUSES[scene.reason] ?? ["Paused", "Nothing counts until you resume."];
  }
  if (scene.trial) {
    const { practice, number, of } = scene.trial;
    const how = desk.live ? "They answer with ← for same and → for different, or by mouse or touch." : "A simulated participant is answering.";
    return [`${block}: ${practice ? "practice" : "trial"} ${number} of ${of}`, how];
  }
  if (!desk.live) return [scene.kind === "waiting" ? "Starting" : block, "This runs by itself. There is nothing you need to do."];
  if (scene.kind === "waiting") {
    const where = display ? "" : " For two screens, open the participant's window first.";
    return ["Check the electrodes", `This session records under the code ${status.participant}. Start when all are good.${where}`];
  }
  if (scene.kind === "instructions") {
    return [`Next: ${block.toLowerCase()}`, scene.text ? `They are reading: “${scene.text}”` : "They press the space bar to go on."];
  }
  const ending = stages[index]?.early ? "as soon as the verdict is sure" : "once it has enough clean signal";
  return [block, `Keep the room quiet. The block ends by itself, ${ending}.`];
}

function displayState(display) {
  if (!display) return "Not open";
  if (!display.answering) return "Frozen";
  return display.visible ? "✓ Showing" : "Hidden";
}

function timeline({ stages, index, state, labels = {} }) {
  return stages.map((stage, place) => {
    const current = place === index && state !== "waiting";
    const bar = html("div");
    bar.style.width = `${100 * stage.progress}%`;
    const [done, left] = [stage.progress >= 1, stage.seconds * (1 - stage.progress)];
    const length = `· ${stage.early ? "at most " : ""}${current ? `${minutes(left)} left` : minutes(stage.seconds)}`;
    const label = labels[stage.name];
    const time = label === "skipped" ? "· skipped" : `${done ? "✓ done" : length}${label ? ` · ${label}` : ""}`;
    if (label === "skipped") bar.style.width = 0;
    const name = html("div", { class: "name" }, html("span", {}, blockName(stage)), html("span", {}, time));
    const item = html("li", current ? { "aria-current": "step" } : {}, html("div", { class: "bar" }, bar), name);
    item.style.flexGrow = Math.max(1, stage.seconds);
    return item;
  });
}

export function showProgress(state) {
  const { status } = state;
  const [headline, guidance] = situation(state);
  setText("headline", headline);
  setText("guidance", guidance);
  setText("clean", `${Math.round(status.clean_seconds)} s`);
  setText("elapsed", minutes(status.seconds));
  setText("display", displayState(state.display));
  fill("timeline", { stages: status.stages, index: status.index, state: status.state, labels: status.labels }, timeline);
}

function displayNotices({ status, display }, oneScreen) {
  const underWay = status.state === "running" || status.state === "paused";
  if (!display) {
    return underWay && !oneScreen ? [["alarm", "The participant's display is not open. Show it here, or on a second screen."]] : [];
  }
  if (!display.answering) return [["alarm", "The participant's display has frozen. Reload its window."]];
  if (!display.visible) return oneScreen ? [] : [["note", "The participant's display is hidden. Move its window to their screen."]];
  if (!display.sound && (!oneScreen || status.needs_sound)) {
    return [[underWay ? "alarm" : "note", "Click once on the participant's display, so that it can play the tones. If this stays, check the loudspeaker."]];
  }
  if (underWay && !oneScreen && !display.focused && !document.hasFocus()) {
    return [["note", "Another program has the keyboard. Click on the participant's display."]];
  }
  return [];
}

/** Pairs of a kind (alarm, note or plain) and a text. */
export function notices(state, oneScreen) {
  const { desk, status, connected } = state;
  if (desk?.demo && (desk.step === "closed" || !connected)) return [["plain", "The demo has ended."]];
  if (desk?.step === "closed") return [["plain", "rtmci has closed. You can close this page."]];
  if (connected === false) {
    return [["alarm", "This page has lost rtmci and is trying again. If rtmci was closed, start it again."]];
  }
  if (desk?.step !== "session" || !status || status.state === "done") return [];
  return [
    ...status.alarms.map((text) => ["alarm", text]),
    ...(desk.live ? displayNotices(state, oneScreen) : []),
    ...[...status.warnings, ...(status.outcomes ?? [])].map((text) => ["note", text]),
  ];
}
