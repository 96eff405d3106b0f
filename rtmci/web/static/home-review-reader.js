// The review page's traces, with the controls, keys and overview by which they are read.

import { html } from "./dom.js";
import { button, field, muted, setValues } from "./home-parts.js";
import { burstWords, drawOverview, drawTraces, layout, leftOutWords, overlapping, overviewLayout, spanWords, time } from "./home-review-draw.js";

/** In µV a millimetre, as on an EEG machine. */
const SENSITIVITIES = [0.5, 1, 1.5, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 200, 500];
const FILTERS = [[70, "0.5–70 Hz"], [30, "0.5–30 Hz"], [15, "0.5–15 Hz"], [0, "None"]];
const HELP = "← → turn the page, or with Shift move a second. ↑ ↓ change the gain. To select, drag over the traces or click a shaded stretch. "
  + "Left is blue, negative is up, and orange* is interpolated.";

const decoded = (text) => new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);

/** The sensitivity at which the usual wave is a few millimetres high. */
function fitting(values) {
  const sizes = values.filter((value) => value).map(Math.abs).sort();
  const usual = sizes[Math.floor(0.9 * sizes.length)] ?? 15;
  return SENSITIVITIES.find((each) => usual / each < 2) ?? SENSITIVITIES.at(-1);
}

/**
 * `shown` holds the `overview`, the `review` and the `selection`; the reader adds its page to it.
 * `load(...parts)` fetches a page, `select(span)` and `pick(electrode)` hear of the pointer.
 */
export function reader(shown, { load, select, pick, fail }) {
  const { page_seconds: length, seconds, has_banana: hasBanana } = shown.overview;
  const lastStart = Math.max(0, Math.ceil(seconds) - 1);
  const lastPage = lastStart - (lastStart % length);
  const traces = html("canvas", { class: "traces", role: "img", tabindex: 0 });
  const strip = html("canvas", {
    class: "strip", role: "slider", tabindex: 0, "aria-label": "Place in the recording", "aria-valuemin": 0, "aria-valuemax": lastStart,
  });
  const place = html("output", { class: "place" });
  const montages = [["average", "Average"], ...(hasBanana ? [["banana", "Double banana"]] : []), ["recorded", "As recorded"]];
  const form = html(
    "form", { class: "tools" },
    html("div", { class: "actions" },
      button("‹", () => goTo(shown.start - length), { "aria-label": "Previous page" }), place,
      button("›", () => goTo(shown.start + length), { "aria-label": "Next page" })),
    field("Montage", "montage", { choices: montages }),
    field("Signal", "signal", { choices: [["cleaned", "Cleaned"], ["raw", "Raw"]] }),
    field("Gain", "sensitivity", { choices: SENSITIVITIES.map((each) => [each, `${each} µV/mm`]) }),
    field("Filter", "filter", { choices: FILTERS }),
    html("div", { class: "actions apart" }, button("Next burst", () => next(shown.overview.bursts)), button("Next left out", () => next(faults()))),
  );
  const controls = form.elements;
  const faults = () => shown.overview.left_out.filter(({ planned }) => !planned);
  let [loading, stale] = [false, false];
  shown.start = Math.floor(shown.overview.blocks.find(({ kind }) => kind === "rest")?.start ?? 0);

  function draw() {
    const { start, page, overview } = shown;
    const words = spanWords({ start, stop: Math.min(start + length, seconds) });
    place.textContent = `${words} of ${time(Math.ceil(seconds))}`;
    Object.assign(strip, { ariaValueNow: start, ariaValueText: words });
    [...form.querySelectorAll(".apart button")].forEach((node, at) => (node.disabled = ![overview.bursts, faults()][at].length));
    drawOverview(strip, shown);
    if (!page) return;
    shown.sensitivity = Number(controls.sensitivity.value);
    drawTraces(traces, shown);
    const here = (spans) => overlapping(spans, page.start, page.start + length);
    traces.ariaLabel = [
      `${page.traces.length} traces of ${page.cleaned ? "cleaned" : "raw"} EEG from ${time(page.start)}`,
      ...here(overview.left_out).map((span) => `${leftOutWords(span)}, ${spanWords(span)}`),
      ...here(overview.bursts).map((burst) => `Burst: ${burstWords(burst)}, ${spanWords(burst)}`),
    ].join(". ");
  }

  /** One request at a time, so that a key held down skips pages and does not queue them. */
  async function refresh() {
    stale = true;
    if (loading) return;
    loading = true;
    try {
      while (stale) {
        stale = false;
        controls.signal.options[0].disabled = !shown.overview.has_cleaned;
        if (!shown.overview.has_cleaned) controls.signal.value = "raw";
        const signal = controls.signal.value;
        const page = await load(signal, controls.montage.value, controls.filter.value, shown.start);
        const values = decoded(page.samples);
        if (!shown.page) setValues(form, { sensitivity: String(fitting(values)) });
        shown.page = { ...page, values, cleaned: signal === "cleaned" };
        traces.style.minHeight = `${62 + 12 * page.traces.length}px`;
        draw();
      }
    } catch (error) {
      fail(error);
    } finally {
      loading = false;
    }
  }

  function goTo(start) {
    if (start > lastStart && shown.start + length >= seconds) return;
    shown.start = Math.floor(Math.min(Math.max(start, 0), start > lastStart ? lastPage : lastStart));
    draw();
    refresh();
  }

  /** Go to the next of these stretches, and after the last to the first. */
  function next(spans) {
    const span = spans.find(({ start }) => Math.floor(start) - 1 > shown.start) ?? spans[0];
    select(span);
    goTo(Math.floor(span.start) - 1);
  }

  function amplify(steps) {
    const list = controls.sensitivity;
    list.selectedIndex = Math.min(Math.max(list.selectedIndex - steps, 0), list.length - 1);
    draw();
  }

  function onKey(event) {
    if (!form.isConnected) return removeEventListener("keydown", onKey);
    if (event.target.closest?.("input, select, dialog") || event.ctrlKey || event.metaKey || event.altKey) return;
    const step = event.shiftKey ? 1 : length;
    const act = {
      ArrowRight: () => goTo(shown.start + step), ArrowLeft: () => goTo(shown.start - step),
      ArrowUp: () => amplify(1), ArrowDown: () => amplify(-1),
      Home: () => goTo(0), End: () => goTo(lastPage), Escape: () => select(null),
    }[event.key];
    if (!act) return;
    event.preventDefault();
    act();
  }

  /** Follow a drag: `move(x)` while it lasts. */
  function dragging(canvas, event, move) {
    canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = ({ offsetX }) => move(offsetX);
    canvas.onlostpointercapture = () => (canvas.onpointermove = null);
  }

  traces.addEventListener("pointerdown", (event) => {
    if (!shown.page || event.button) return;
    const at = layout(traces, shown.page, length);
    const trace = at.labelAt(event.offsetX, event.offsetY);
    if (trace) return pick(trace.electrodes[0]);
    const anchor = at.timeAt(event.offsetX);
    select(overlapping([...faults(), ...shown.overview.bursts], anchor, anchor)[0] ?? null);
    dragging(traces, event, (x) => {
      const ends = [anchor, at.timeAt(x)];
      if (Math.abs(x - event.offsetX) > 4) select({ start: Math.min(...ends), stop: Math.max(...ends) });
    });
  });
  strip.addEventListener("pointerdown", (event) => {
    const jump = (x) => goTo(Math.min(overviewLayout(strip, seconds).timeAt(x) - length / 2, lastPage));
    jump(event.offsetX);
    dragging(strip, event, jump);
  });
  // After a choice by the pointer, the arrow keys must turn pages again and not change that choice.
  let pointed = false;
  for (const kind of ["pointerdown", "keydown"]) form.addEventListener(kind, () => (pointed = kind === "pointerdown"));
  form.addEventListener("change", ({ target }) => {
    if (pointed) traces.focus({ preventScroll: true });
    // The cleaning changes the reference, so only the raw signal has the recording's own.
    if (controls.montage.value === "recorded" && controls.signal.value === "cleaned") {
      setValues(form, target === controls.signal ? { montage: "average" } : { signal: "raw" });
    }
    if (target === controls.sensitivity) draw();
    else refresh();
  });
  addEventListener("keydown", onKey);
  new ResizeObserver(draw).observe(traces);
  const node = html("section", { class: "card reader", "aria-label": "The recording" }, form, traces, strip, muted(HELP));
  return { node, draw, refresh, goTo };
}
