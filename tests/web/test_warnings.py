"""What the console says, and sounds, when a rest goes wrong."""

import numpy as np
import pytest

from tests.signals import samples, simulated, write_edf
from tests.waiting import wait_until
from tests.web.accessibility import serious_faults

expect = pytest.importorskip("playwright.sync_api").expect

LISTENER = """window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) {
  tones.push(this.frequency.value);
  start.call(this, when);
};"""


def test_interference_is_named_and_opened_eyes_raise_an_alarm_with_beeps(server, visit, tmp_path):
    recording = simulated(400, "cap16")
    opening = round(60 * recording.info.sfreq)
    samples(recording)[:, opening:] = samples(simulated(400, "cap16", eyes="open"))[:, opening:]
    times = np.arange(recording.n_samples) / recording.info.sfreq
    line = sum(12 / order * np.sin(2 * np.pi * 5.6 * order * times) for order in (1, 2, 3, 4))
    samples(recording)[:] += np.linspace(-1, 1, 16)[:, None] * line
    path = write_edf(tmp_path / "rest.edf", recording)
    served = server("replay", path, "--eyes", "closed", "--speed", 25)
    visit.context.add_init_script(LISTENER)
    console = visit(served.console)
    console.locator("#headline").click()  # a browser plays nothing before a click
    expect(console.locator("#advice")).to_contain_text("Interference at 5.6 Hz")
    expect(console.locator("#notices")).to_contain_text("Alarm: The eyes seem to be open")
    assert wait_until(lambda: console.evaluate("tones"))[:3] == [587] * 3
    console.get_by_role("button", name="Pause").click()
    assert not serious_faults(console)
