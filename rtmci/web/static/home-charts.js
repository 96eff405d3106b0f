// A participant's scores across visits, and their spectra overlaid.

import { html, svg } from "./dom.js";
import { day, two } from "./home-parts.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [560, 290, 56, 14, 14, 48];
/** The most that are drawn: more could not be told apart. */
export const MOST_SCORES = 8;
export const MOST_SPECTRA = 6;

const scale = (low, high, from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
const text = (x, y, words, kind = "") => svg("text", { x, y, class: kind }, words);
const line = (x1, y1, x2, y2, kind) => svg("line", { x1, y1, x2, y2, class: kind });
const points = (xs, ys) => xs.map((x, at) => `${x},${ys[at]}`).join(" ");
export const setupLetter = (setup) => String.fromCharCode(65 + (setup % 26));
const visitName = ({ number, setup }, lettered) => `Visit ${number}${lettered && setup !== undefined ? ` (${setupLetter(setup)})` : ""}`;

function frame(label, ticks, y, title, ...parts) {
  const grid = ticks.flatMap(([value, words]) => [line(LEFT, y(value), WIDTH - RIGHT, y(value), "grid"), text(LEFT - 7, y(value) + 4, words, "end")]);
  const side = svg("text", { transform: `translate(13 ${(HEIGHT - BOTTOM + TOP) / 2}) rotate(-90)` }, title);
  return svg("svg", { class: "chart", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label }, ...grid, side, ...parts);
}

function key(entries) {
  const sample = (shape) => svg("svg", { viewBox: "0 0 28 14", "aria-hidden": true }, shape);
  return html("ul", { class: "key" }, ...entries.map(([shape, words]) => html("li", {}, sample(shape), words)));
}

const point = (cx, cy, kind) => svg("circle", { cx, cy, r: 5.5, class: `point ${kind}` });

/** Only visits with the same model and cap are joined by a line, and never a test signal. */
export function scoreChart(visits, lettered) {
  const y = scale(0, 1, HEIGHT - BOTTOM, TOP);
  const x = scale(-0.5, visits.length - 0.5, LEFT, WIDTH - RIGHT);
  const alike = (a, b) => a && a.setup === b.setup && !a.test_signal && !b.test_signal;
  const behind = visits.flatMap((visit, at) => [
    line(x(at - 0.5), y(visit.threshold), x(at + 0.5), y(visit.threshold), "threshold"),
    ...(alike(visits[at - 1], visit) ? [line(x(at - 1), y(visits[at - 1].score), x(at), y(visit.score), "joint")] : []),
  ]);
  const marks = visits.flatMap(({ score, interval: [low, high], shown, test_signal, started, number, setup }, at) => [
    line(x(at), y(low), x(at), y(high), "range"),
    point(x(at), y(score), test_signal ? "hollow" : shown.tone),
    text(x(at) + 10, y(score) + (score > 0.9 ? 14 : -5), shown.score, "value"),
    text(x(at), HEIGHT - BOTTOM + 20, visitName({ number, setup }, lettered), visits.length > 6 ? "tight" : "strong"),
    text(x(at), HEIGHT - BOTTOM + 36, visits.length > 6 ? day(started).replace(/^\d+ /, "") : day(started), visits.length > 6 ? "tight" : ""),
  ]);
  const label = `Scores by visit: ${visits.map(({ shown, started }) => `${shown.score} on ${day(started)}`).join(", ")}`;
  const ticks = [0, 0.25, 0.5, 0.75, 1].map((value) => [value, two(value)]);
  const real = visits.filter(({ test_signal }) => !test_signal);
  const entries = [
    ...[...new Map(real.map(({ shown }) => [shown.tone, shown.word]))].sort().map(([tone, word]) => [point(14, 7, tone), word]),
    real.length < visits.length && [point(14, 7, "hollow"), "test signal"],
    [line(14, 2, 14, 12, "range"), "interval"],
    [line(0, 7, 28, 7, "threshold"), "threshold"],
  ];
  return [frame(label, ticks, y, "Score: higher is more like the patients", ...behind, ...marks), key(entries.filter(Boolean))];
}

/** The latest visit is the solid line, over the controls' range of its model. */
export function spectrumChart(visits, lettered) {
  const { hz, controls, unit } = visits.at(-1).spectrum;
  const all = [...visits.flatMap(({ spectrum }) => spectrum.db), ...(controls ?? []).flat()].filter(Number.isFinite);
  const [low, high] = [10 * Math.floor(Math.min(-1, ...all) / 10), 10 * Math.ceil(Math.max(1, ...all) / 10)];
  const step = high - low > 80 ? (high - low) / 5 : 10;
  const [x, y] = [scale(0, 30, LEFT, WIDTH - RIGHT), scale(low, high, HEIGHT - BOTTOM, TOP)];
  const ticks = Array.from({ length: (high - low) / step + 1 }, (_, at) => [low + step * at, `${low + step * at}`]);
  const style = (at) => `curve c${visits.length - 1 - at}`;
  const curves = visits.map(({ spectrum }, at) => svg("polyline", { points: points(spectrum.hz.map(x), spectrum.db.map(y)), class: style(at) }));
  const outline = controls && points([...hz, ...[...hz].reverse()].map(x), [...controls[0], ...[...controls[1]].reverse()].map(y));
  const band = outline ? [svg("polygon", { points: outline, class: "band" })] : [];
  const axis = [0, 4, 8, 13, 20, 30].map((value) => text(x(value), HEIGHT - BOTTOM + 18, `${value}`));
  const rhythms = [[2, "delta"], [6, "theta"], [10.5, "alpha"], [21.5, "beta"]].map(([value, name]) => text(x(value), HEIGHT - BOTTOM - 6, name));
  const edges = [4, 8, 13].map((value) => line(x(value), TOP, x(value), HEIGHT - BOTTOM, "grid"));
  const title = text((LEFT + WIDTH) / 2, HEIGHT - 10, "Frequency in Hz");
  const aside = ({ test_signal, state }) => (test_signal ? ", test signal" : state === "scored" ? "" : ", no score");
  const entries = visits.map((visit, at) => [line(0, 7, 28, 7, style(at)), `${visitName(visit, lettered)}, ${day(visit.started)}${aside(visit)}`]);
  if (outline) entries.push([svg("rect", { width: 28, height: 14, class: "band" }), "range of the model's controls"]);
  return [frame("The spectrum of each visit, from 1 to 30 Hz", ticks, y, `Power in ${unit}`, ...band, ...edges, ...axis, ...rhythms, title, ...curves), key(entries)];
}
