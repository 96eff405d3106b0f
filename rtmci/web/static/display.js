// The participant's page. It shows the scene that it is sent, and reports what happened and when.

import { byId, html, reveal, setText } from "./dom.js";
import { hearKeys } from "./keys.js";
import { connect } from "./link.js";
import { drawCross, drawShapes } from "./shapes.js";
import { allowSound, canSound, playTone } from "./tones.js";
import { runTrial } from "./trial.js";

let scene = null;
let phase = null;
let askedAt = null; // when the question appeared, while it is unanswered
let eyesClosed = false;
let awake = null;
let stopTrial = () => {};

const link = connect({
  hear(topic, body) {
    if (topic === "scene") return enter(body);
    if (topic === "photodiode") return reveal({ photodiode: body });
    if (topic === "test_tone") return scene?.kind === "waiting" && playTone("open");
    tellCondition("pong", performance.now());
    allowSound();
  },
  lost(final) {
    if (final) eyesClosed = false; // the next tone is the other display's to play
    if (scene && (final || scene.trial || scene.kind === "instructions")) {
      enter({ ...scene, kind: "paused", text: scene.words.paused, trial: null });
    }
    setText("offline", final ? "The display is now in another window." : "Not connected to rtmci.");
    reveal({ offline: scene?.kind !== "done", prepare: false });
  },
});

const report = (type, time, fields) => link.send(type, { at: time / 1000, ...fields });

// On one screen this page lies in a frame, which the console hides.
const visible = () => !document.hidden && frameElement?.offsetWidth !== 0;

function tellCondition(type, time) {
  report(type, time, { visible: visible(), focused: document.hasFocus(), sound: canSound() });
}

function enter(next) {
  const closed = next.kind === "rest" && next.eyes === "closed";
  if (!scene) eyesClosed = closed; // after a reload, one more tone would be taken for "open"
  stopTrial();
  [scene, phase, askedAt] = [next, next.trial?.phase ?? null, null];
  document.documentElement.lang = scene.language;
  for (const name of ["proceed", "same", "different"]) setText(`${name}-word`, scene.words[name]);
  setText("practice", scene.words.practice);
  reveal({ offline: false });
  cue(closed);
  draw();
  if (scene.kind === "trial" && !scene.mirror) lead();
}

function cue(closed) {
  if (closed === eyesClosed) return;
  eyesClosed = closed;
  const eyes = closed ? "closed" : "open";
  if (playTone(eyes)) report("tone", performance.now(), { eyes });
}

function lead() {
  stopTrial = runTrial(scene.trial.phases, {
    show(next, time) {
      [phase, askedAt] = [next, next === "response" ? time : null];
      draw();
      if (!visible()) tellCondition("condition", time); // so that this trial is not counted
      report("shown", time, { scene: scene.id, phase });
    },
    dropped: (during, frames, time) => report("dropped", time, { phase: during, frames }),
    stalled: (time) => report("stalled", time),
  });
}

function draw() {
  const { kind, trial, words } = scene;
  const asking = phase === "response" && kind === "trial";
  const looking = (kind === "trial" && !asking) || (kind === "rest" && !eyesClosed);
  reveal({
    field: looking,
    words: !looking,
    practice: trial?.practice,
    pair: kind === "feedback",
    proceed: kind === "instructions" && !scene.mirror,
    same: asking,
    different: asking,
    prepare: kind === "waiting" && !frameElement && !document.fullscreenElement,
  });
  const text = asking ? words.question : eyesClosed ? words.close_eyes : scene.text;
  byId("text").replaceChildren(...text.split("\n").map((line) => html("span", {}, line)));
  byId("text").classList.toggle("right", kind === "feedback" && trial.correct);
  document.body.dataset.kind = kind;
  if (kind === "feedback") {
    drawShapes(byId("first"), trial.sample, trial.radius);
    drawShapes(byId("second"), trial.probe, trial.radius);
  } else if (looking && (phase === "sample" || phase === "probe")) {
    drawShapes(byId("field"), trial[phase], trial.radius);
  } else if (looking && phase === "delay") {
    drawShapes(byId("field"), [], 0);
  } else if (looking) {
    drawCross(byId("field"));
  }
  if (kind === "trial" && phase) document.body.dataset.phase = phase;
  else delete document.body.dataset.phase;
}

function act(action, time) {
  allowSound();
  if (!scene || scene.mirror) return;
  if (action === "proceed") {
    if (scene.kind === "instructions") link.send("proceed", { scene: scene.id });
  } else if (askedAt !== null && time >= askedAt) {
    report("answer", time, { scene: scene.id, same: action === "same" });
    [phase, askedAt] = [null, null];
    draw();
  }
}

hearKeys(act);
for (const action of ["proceed", "same", "different"]) {
  byId(action).addEventListener("pointerdown", (event) => act(action, event.timeStamp));
}
addEventListener("click", () => {
  allowSound();
  // Filling the screen in the middle of a trial would move its shapes.
  if (frameElement || scene?.kind === "trial") return;
  document.documentElement.requestFullscreen?.().catch(() => {});
});
addEventListener("contextmenu", (event) => event.preventDefault());
for (const name of ["resize", "fullscreenchange"]) addEventListener(name, () => scene && draw());
for (const name of ["blur", "focus", "visibilitychange"]) {
  addEventListener(name, (event) => {
    tellCondition("condition", event.timeStamp);
    stayAwake();
  });
}

/** Three minutes with closed eyes is long enough for a screen to lock itself. */
async function stayAwake() {
  if (document.hidden || awake?.released === false) return;
  awake = await navigator.wakeLock?.request().catch(() => null);
}
for (const name of ["click", "keydown"]) addEventListener(name, stayAwake); // Safari waits for one
stayAwake();
