// The provisional score and the result. Neither is drawn without its mark, if it is a test.

import { fill, html } from "./dom.js";

const LIMIT =
  "The models that come with rtmci learned dementia against healthy ageing. " +
  "No score here is validated for mild cognitive impairment (MCI).";

const two = (number) => number.toFixed(2);
const list = (texts) => html("ul", {}, ...texts.map((text) => html("li", {}, text)));
const testMark = ({ test_signal }) =>
  test_signal ? [html("p", { class: "test" }, "TEST SIGNAL: this says nothing about any person.")] : [];

function scale({ score, interval: [low, high], threshold, shown }) {
  const part = (kind, from, ...children) => {
    const node = html("div", { class: kind }, ...children);
    node.style.left = `${100 * from}%`;
    return node;
  };
  const range = part("interval", low);
  range.style.width = `${100 * (high - low)}%`;
  const line = part("threshold", threshold, html("small", {}, `threshold ${shown.threshold}`));
  return [
    html("div", { class: "scale", "aria-hidden": true }, range, line, part("point", score)),
    html("div", { class: "ends muted" }, html("span", {}, "0: like controls"), html("span", {}, "1: like patients")),
  ];
}

export function showProvisional(update) {
  fill("provisional", update && [update.score, update.interval], () => {
    if (!update) return [html("p", { class: "muted" }, "None yet. It needs enough clean signal from the rest.")];
    const figure = html("p", { class: "figure" }, html("b", {}, update.shown.score), ` (${update.shown.interval})`);
    return [figure, ...scale(update), ...testMark(update)];
  });
}

function verdict(result) {
  const { score, shown, title, explanation, caveats, reasons } = result;
  const cautions = caveats.map((text) => html("p", { class: "notice" }, html("b", {}, text)));
  const why = reasons.length ? [html("p", {}, "Why there is no score:"), list(reasons)] : [];
  const said = [html("h1", {}, title), ...cautions, ...explanation.map((text) => html("p", {}, text)), ...why];
  return [html("div", { class: `verdict ${shown.tone}` }, ...said), ...(score === null ? [] : scale(result))];
}

function facts({ participant, model, clean_seconds, dmts, others }) {
  const speed = dmts?.reaction_time ? `, median ${two(dmts.reaction_time)} s` : "";
  const entries = [
    ["Participant", participant],
    ["Model", model],
    ["Clean signal", `${Math.round(clean_seconds)} s`],
    ["Memory task", dmts && `${dmts.valid === false ? "Not valid: " : ""}${dmts.correct} of ${dmts.trials} right${speed}`],
    ...others.map(([name, summary]) => [`Also ${name}`, summary]),
  ];
  const pair = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  return html("dl", { class: "facts" }, ...entries.filter(([, value]) => value).map(pair));
}

/** What went wrong with the task comes first: it can be put right while the person is still here. */
function remarks({ remarks: warnings, dmts }) {
  const ofTask = (text) => dmts?.valid === false && text.includes(dmts.reason);
  const notice = (kind, title) => (text) => html("p", { class: `notice ${kind}` }, html("b", {}, title), text);
  return [
    ...warnings.filter(ofTask).map(notice("alarm", "⚠ ")),
    ...warnings.filter((text) => !ofTask(text)).map(notice("", "Note: ")),
  ];
}

export function showResult(result, folder) {
  fill("outcome", [result, folder], () => {
    if (!result) return [];
    return [
      ...testMark(result),
      ...verdict(result),
      facts(result),
      html("p", { class: "notice plain" }, html("b", {}, "A research aid, not a diagnosis. "), LIMIT),
      ...remarks(result),
      ...(folder ? [html("p", { class: "muted" }, `Recorded in ${folder}`)] : []),
    ];
  });
}
