// The state of each electrode, and what to do about it.

import { byId, fill, html, setText, svg } from "./dom.js";

const HEAD = 100; // the ring through Fpz, T3 and Oz, in the map's units
const FAULTS = { flat: "Flat", railed: "Out of range", bridged: "Bridged", noisy: "Noisy", mains: "Hum" };

const look = (state) => (state === "good" || state === "waiting" ? state : "fault");

export const faulty = (quality) =>
  Object.keys(quality ?? {}).filter((name) => look(quality[name]) === "fault");

function marker({ name, at: [x, y], state }, size) {
  const label = svg("text", { "font-size": size * Math.min(0.85, 2.3 / name.length) }, name);
  const parts = [svg("circle", { r: size }), label];
  if (look(state) === "fault") {
    const corner = { transform: `translate(${0.9 * size} ${-0.9 * size})` };
    parts[0] = svg("rect", { x: -size, y: -size, width: 2 * size, height: 2 * size, rx: 2 });
    parts.push(svg("circle", { r: 0.45 * size, ...corner }));
    parts.push(svg("text", { "font-size": 0.75 * size, ...corner }, "!"));
  }
  const place = { class: look(state), transform: `translate(${HEAD * x} ${-HEAD * y})` };
  return svg("g", place, svg("title", {}, `${name}: ${state}`), ...parts);
}

function head(placed) {
  const apart = placed.flatMap(({ at: [x, y] }, index) =>
    placed.slice(0, index).map(({ at }) => Math.hypot(at[0] - x, at[1] - y)),
  );
  const size = Math.max(5, Math.min(13, 0.47 * HEAD * Math.min(...apart)));
  const r = HEAD * Math.max(1, ...placed.map(({ at }) => Math.hypot(...at))) + size + 3;
  byId("head").setAttribute("viewBox", `${-r - 14} ${-r - 14} ${2 * r + 28} ${2 * r + 17}`);
  const ear = (side, letter) => [
    svg("ellipse", { class: "outline", cx: side * r, rx: 12, ry: 22 }),
    svg("text", { x: side * (r + 6), "font-size": 9 }, letter),
  ];
  return [
    svg("path", { class: "outline", d: `M-14 ${2 - r} L0 ${-12 - r} L14 ${2 - r}` }),
    ...ear(-1, "L"),
    ...ear(1, "R"),
    svg("circle", { class: "outline", r }),
    ...placed.map((electrode) => marker(electrode, size)),
  ];
}

function advice(electrodes, words) {
  if (!electrodes.length) return [html("li", {}, "This signal has no EEG electrodes to check.")];
  const states = new Set(electrodes.map(({ state }) => state));
  states.delete("good");
  if (!states.size) return [html("li", { class: "good" }, html("b", {}, "✓ All electrodes are good. "), words.good)];
  return [...states].map((state) => {
    if (state === "waiting") return html("li", {}, words.waiting);
    const names = electrodes.filter((each) => each.state === state).map(({ name }) => name);
    const which = names.length === electrodes.length ? "all electrodes" : names.join(", ");
    const title = html("b", {}, `! ${FAULTS[state] ?? state}: ${which}. `);
    return html("li", { class: "fault" }, title, words[state] ?? "");
  });
}

export function showElectrodes(layout, quality, interference) {
  const known = new Map(Object.entries(quality ?? {}));
  const all = layout.electrodes.map((each) => ({ ...each, state: known.get(each.name) ?? "waiting" }));
  const good = all.filter(({ state }) => state === "good").length;
  const signs = { good: "✓", waiting: "…", fault: "!" };
  setText("tally", all.some(({ state }) => state !== "waiting") ? `${good} of ${all.length} good` : "");
  fill("head", all.filter(({ at }) => at), head);
  fill("unplaced", all.filter(({ at }) => !at), (rest) =>
    rest.map(({ name, state }) => html("span", { class: look(state) }, `${signs[look(state)]} ${name}`)),
  );
  fill("advice", [all, interference], () => [
    ...advice(all, interference ? { ...layout.advice, good: "" } : layout.advice),
    ...(interference ? [html("li", { class: "fault" }, html("b", {}, "! "), interference)] : []),
  ]);
}
