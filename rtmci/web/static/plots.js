// The scrolling traces and the spectrum.

import { byId, cleared, setText } from "./dom.js";
import { faulty } from "./headmap.js";

const [INK, MUTED, GRID, BLUE, ORANGE] = ["#2b3a4a", "#55606c", "#e6eaee", "#1a67a3", "#b04a06"];
const BANDS = { δ: [1, 4], θ: [4, 8], α: [8, 13], β: [13, 30] };
const font = (size) => `${size}px system-ui, "Segoe UI", Helvetica, Arial, sans-serif`;

function decode(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = characters.charCodeAt(index);
  return new Int16Array(bytes.buffer);
}

export function drawTraces(layout, signal) {
  const { pen, width, height } = cleared(byId("traces"));
  const { traces: names, seconds, rate } = layout;
  const rows = layout.row_microvolts ? `, ${layout.row_microvolts} µV between rows` : "";
  setText("scale", `last ${seconds} s${rows}`);
  const [left, pitch, bad] = [46, height / (names.length + 1), faulty(signal?.quality)];
  const values = decode(signal?.traces ?? "");
  const count = values.length / names.length;
  const [across, down] = [(width - left) / (seconds * rate), pitch / layout.row_steps];
  pen.fillStyle = GRID;
  for (let second = 0; second <= seconds; second++) {
    pen.fillRect(Math.round(left + (second * (width - left - 1)) / seconds), 0, 1, height);
  }
  Object.assign(pen, { font: font(Math.min(13, pitch - 1)), textAlign: "right", textBaseline: "middle" });
  names.forEach((name, row) => {
    const [middle, fault] = [pitch * (row + 1), bad.includes(name)];
    Object.assign(pen, { fillStyle: fault ? ORANGE : MUTED, strokeStyle: fault ? ORANGE : INK });
    pen.fillText(fault ? `! ${name}` : name, left - 6, middle, left - 6);
    pen.lineWidth = 1 / Math.ceil(devicePixelRatio); // wider lines take many times as long to draw
    pen.beginPath();
    for (let index = 0; index < count; index++) {
      pen.lineTo(width - (count - index) * across, middle - values[row * count + index] * down);
    }
    pen.stroke();
  });
}

export function drawSpectrum(spectrum) {
  const { pen, width, height } = cleared(byId("spectrum"));
  setText("spectrum-of", spectrum?.of ?? "");
  const [left, right, top, bottom] = [42, width - 4, 18, height - 18];
  const high = Math.max(30, 10 * Math.ceil(Math.max(...(spectrum?.db ?? [])) / 10));
  const x = (hz) => left + ((hz - 1) / 29) * (right - left);
  const y = (db) => top + (Math.min(high - db, 45) / 45) * (bottom - top);
  Object.assign(pen, { font: font(12), textBaseline: "middle", textAlign: "center" });
  for (const [index, [name, [from, to]]] of Object.entries(BANDS).entries()) {
    pen.fillStyle = index % 2 ? "#ffffff" : "#f1f4f7";
    pen.fillRect(x(from), top, x(to) - x(from), bottom - top);
    pen.fillStyle = MUTED;
    pen.fillText(name, (x(from) + x(to)) / 2, 8);
    pen.fillText(from, x(from), bottom + 11);
  }
  pen.textAlign = "right";
  pen.fillText("30 Hz", right, bottom + 11);
  for (const db of [high, high - 20, high - 40]) {
    pen.fillStyle = MUTED;
    pen.fillText(db === high ? `${db} dB` : db, left - 5, y(db));
    pen.fillStyle = GRID;
    pen.fillRect(left, Math.round(y(db)), right - left, 1);
  }
  Object.assign(pen, { strokeStyle: BLUE, lineWidth: 2, lineJoin: "round" });
  pen.beginPath();
  spectrum?.hz.forEach((hz, index) => pen.lineTo(x(hz), y(spectrum.db[index])));
  pen.stroke();
}
