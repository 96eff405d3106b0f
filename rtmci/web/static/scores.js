// The provisional score and the result. Neither is drawn without its mark, if it is a test.

import { fill, html } from "./dom.js";

const LIMIT =
  "The models that come with rtmci learned dementia against healthy ageing. " +
  "No score here is validated for mild cognitive impairment (MCI).";

const two = (number) => number.toFixed(2);
const span = ([low, high]) => `${two(low)} to ${two(high)}`;
const list = (texts) => html("ul", {}, ...texts.map((text) => html("li", {}, text)));
const testMark = ({ test_signal }) =>
  test_signal ? [html("p", { class: "test" }, "TEST SIGNAL: this says nothing about any person.")] : [];

function scale({ score, interval: [low, high], threshold }) {
  const part = (kind, from, ...children) => {
    const node = html("div", { class: kind }, ...children);
    node.style.left = `${100 * from}%`;
    return node;
  };
  const range = part("interval", low);
  range.style.width = `${100 * (high - low)}%`;
  const line = part("threshold", threshold, html("small", {}, `threshold ${two(threshold)}`));
  return [
    html("div", { class: "scale", "aria-hidden": true }, range, line, part("point", score)),
    html("div", { class: "ends muted" }, html("span", {}, "0: like controls"), html("span", {}, "1: like patients")),
  ];
}

export function showProvisional(update) {
  fill("provisional", update && [update.score, update.interval], () => {
    if (!update) return [html("p", { class: "muted" }, "None yet. It needs enough clean signal from the rest.")];
    const figure = html("p", { class: "figure" }, html("b", {}, two(update.score)), ` (${span(update.interval)})`);
    return [figure, ...scale(update), ...testMark(update)];
  });
}

function verdict(result) {
  const { score, interval, threshold, flagged } = result;
  if (score === null) {
    const text = html("p", {}, "This says nothing about the person's health, good or bad. Why there is none:");
    return [html("div", { class: "verdict" }, html("h1", {}, "No score"), text, list(result.reasons))];
  }
  const [word, side, like, caution] = flagged
    ? ["flagged", "at or above", "patients", "Healthy people are flagged too; only a clinician can say more."]
    : ["not flagged", "below", "healthy controls", "This does not rule out illness."];
  const borderline = interval[0] < threshold && threshold <= interval[1];
  const texts = [
    `The score is ${side} the threshold: this signal is more like that of the model's ${like}. ${caution}`,
    `Its interval is ${span(interval)}${borderline ? ", which includes the threshold: the outcome is borderline" : ""}.`,
  ];
  const title = html("h1", {}, `Score ${two(score)}: ${word}`);
  const kind = { class: `verdict ${flagged ? "flagged" : "clear"}` };
  return [html("div", kind, title, ...texts.map((text) => html("p", {}, text))), ...scale(result)];
}

function facts({ participant, model, clean_seconds, dmts, models }) {
  const speed = dmts?.reaction_time ? `, median ${two(dmts.reaction_time)} s` : "";
  const entries = [
    ["Participant", participant],
    ["Model", model],
    ["Clean signal", `${Math.round(clean_seconds)} s`],
    ["Memory task", dmts && `${dmts.correct} of ${dmts.trials} right${speed}`],
    ...models.slice(1).map(({ model: name, score, flagged }) => [
      `Also ${name}`,
      score === null ? "no score" : `${two(score)}, ${flagged ? "flagged" : "not flagged"}`,
    ]),
  ];
  const pair = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  return html("dl", { class: "facts" }, ...entries.filter(([, value]) => value).map(pair));
}

export function showResult(result, folder) {
  fill("outcome", [result, folder], () => {
    if (!result) return [];
    return [
      ...testMark(result),
      ...verdict(result),
      html("p", { class: "notice plain" }, html("b", {}, "A research aid, not a diagnosis. "), LIMIT),
      ...result.warnings.map((text) => html("p", { class: "notice" }, html("b", {}, "Note: "), text)),
      facts(result),
      ...(folder ? [html("p", { class: "muted" }, `Recorded in ${folder}`)] : []),
    ];
  });
}
