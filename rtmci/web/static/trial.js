// Times the phases of one trial, frame by frame. Times are milliseconds on the page's clock.

const STALLED_MS = 500; // a longer gap between frames spoils the trial
const gaps = [];

/** The screen's frame length: the median of recent gaps. */
function frameLength(gap) {
  gaps.push(gap);
  if (gaps.length > 31) gaps.shift();
  return gaps.length < 5 ? 1000 / 60 : [...gaps].sort((a, b) => a - b)[gaps.length >> 1];
}

/**
 * Each phase ends at the frame nearest to its planned length. `show(phase, time)` must draw at
 * once; `dropped(phase, frames, time)` and `stalled(time)` report trouble. Returns a way to stop.
 */
export function runTrial(seconds, { show, dropped, stalled }) {
  const phases = [...Object.keys(seconds), "response"];
  let [index, missed] = [-1, 0];
  let onset, previous, request;

  function step(time) {
    const gap = time - (previous ?? time);
    previous = time;
    if (gap > STALLED_MS) return stalled(time);
    const frame = gap > 0 ? frameLength(gap) : 0;
    if (frame) missed += Math.max(0, Math.round(gap / frame) - 1);
    while (index < 0 || time - onset >= 1000 * seconds[phases[index]] - frame / 2) {
      if (missed) dropped(phases[index], missed, time);
      [index, onset, missed] = [index + 1, time, 0];
      show(phases[index], time);
      if (phases[index] === "response") return;
      if (seconds[phases[index]] > 0) break;
    }
    request = requestAnimationFrame(step);
  }

  request = requestAnimationFrame(step);
  return () => cancelAnimationFrame(request);
}
