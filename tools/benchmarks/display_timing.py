"""Measure the display's phase durations and marker times in headless Chromium.

    python tools/benchmarks/display_timing.py [--trials-per-kind N] [--no-console]

A simulated session runs the memory task at its published timing, with the console open. A script
in the page notes the frame in which each phase is drawn, and each key press. Those notes reach
the LSL clock through the computer's wall clock, not through the pings that rtmci uses, and are
compared with the recorded markers. No photodiode is used: the screen's own delay is not included.
It needs the dev extra, and Chromium on the PATH.
"""

import argparse
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from rtmci.acquisition.liblsl import clock
from rtmci.core.markers import PREFIX, Marker
from rtmci.formats.tables import read_table
from rtmci.protocol.spec import Dmts

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = (
    "--disable-background-networking --disable-component-update --disable-sync --disable-quic "
    "--no-first-run"
)
FRAME_MS = 1000 / 60  # headless Chromium's
WITNESS = """
window.noted = { phase: [], response: [] };
const wall = (time) => (performance.timeOrigin + time) / 1000;
new MutationObserver(() => {
  if (document.body.dataset.phase) noted.phase.push(wall(document.timeline.currentTime));
}).observe(document, { subtree: true, attributeFilter: ["data-phase"] });
addEventListener("keydown", (event) => noted.response.push(wall(event.timeStamp)));
"""


def take_part(console_url: str, display_url: str, keep_console: bool) -> dict[str, list[float]]:
    """Go through the task, and give the page's own notes, in wall-clock seconds."""
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not program:
        raise SystemExit("Chromium is not on the PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS.split())
        print(f"Chromium {browser.version}, {os.cpu_count()} cores")
        console, display = browser.new_page(), browser.new_page()
        display.add_init_script(WITNESS)
        display.goto(display_url)
        console.goto(console_url)
        console.get_by_role("button", name="Start", exact=True).click()
        if not keep_console:
            console.close()
        while not display.locator("[data-kind=done]").count():
            display.wait_for_timeout(500)
            if display.locator("#proceed").is_visible():
                display.keyboard.press("Space")
            elif display.locator("#same").is_visible():
                display.keyboard.press("ArrowLeft")
        noted: dict[str, list[float]] = display.evaluate("noted")
        browser.close()
    return noted


def record(folder: Path, per_kind: int, keep_console: bool) -> dict[str, list[float]]:
    (folder / "task.toml").write_text(f"[[block]]\nkind = 'dmts'\ntrials_per_kind = {per_kind}\n")
    words = "run --source simulator --participant T1 --protocol task.toml --no-browser"
    with subprocess.Popen(
        [sys.executable, "-m", "rtmci", *words.split(), "--no-lsl-markers"],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    ) as process:
        try:
            lines = list(itertools.islice(process.stderr or (), 2))
            if sum("http://" in line for line in lines) != 2:
                raise SystemExit(f"rtmci did not start: {''.join(lines)}")
            noted = take_part(lines[0].split()[-1], lines[1].split()[-1], keep_console)
            next(line for line in process.stderr or () if line.startswith("Recorded in"))
        finally:
            process.terminate()
    return noted


def wall_to_lsl() -> float:
    """From the reading of the wall clock that two readings of LSL's enclose most tightly."""
    readings = [(clock(), time.time(), clock()) for _ in range(100)]
    before, wall, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return (before + after) / 2 - wall


def row(name: str, errors: list[float], aim: float) -> str:
    sizes = np.abs(errors)
    figures = f"{np.median(sizes):.2f} ms | {sizes.max():.2f} ms"
    return f"| {name} | {figures} | {(sizes <= aim).sum()} of {len(sizes)} within {aim:.3g} ms |"


def summarise(markers: list[Marker], noted: dict[str, list[float]], offset: float) -> None:
    def labelled(*labels: str) -> list[Marker]:
        return [marker for marker in markers if marker.label in labels]

    planned = Dmts("task").phases
    lengths = [
        1000 * (end.time - start.time - planned[start.fields["phase"]])
        for start, end in itertools.pairwise(labelled("phase"))
        if end.fields["phase"] != "between"
    ]
    print("\n| Error in | Median | Largest | Against the aim |\n|---|---|---|---|")
    print(row("Phase duration", lengths, FRAME_MS + 0.2))  # the page's clock has steps of 0.1 ms
    for label, name in (("phase", "Onset marker time"), ("response", "Response marker time")):
        truth = np.add(noted[label], offset)
        print(row(name, [1000 * np.abs(truth - m.time).min() for m in labelled(label)], 5))
    bound = max(float(marker.fields["uncertainty_ms"]) for marker in labelled("display_clock"))
    dropped = sum(int(marker.fields["frames"]) for marker in labelled("frames_dropped"))
    print(f"\nLargest bound that rtmci recorded for its own clock error: {bound:.2f} ms.")
    print(f"Frames dropped: {dropped}. Trials repeated: {len(labelled('trial_dropped'))}.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--trials-per-kind", type=int, default=4, metavar="N", help="default: 4")
    parser.add_argument("--no-console", action="store_true", help="close it once the task starts")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        noted = record(Path(scratch), args.trials_per_kind, not args.no_console)
        markers = [
            Marker.parse(
                f"{PREFIX}{event['trial_type']} {event['detail']}", float(event["lsl_time"])
            )
            for event in read_table(next(Path(scratch).rglob("*_events.tsv")))
        ]
    summarise(markers, noted, wall_to_lsl())
    if hasattr(os, "getloadavg"):
        print(f"Load average over the last minute: {os.getloadavg()[0]:.1f}.")


if __name__ == "__main__":
    main()
