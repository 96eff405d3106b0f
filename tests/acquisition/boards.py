"""A stand-in for BrainFlow's drivers, on a clock that never waits."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
from brainflow import BoardShim

from rtmci.acquisition import brainflow, live, source
from rtmci.acquisition.brainflow import BrainFlowSource
from rtmci.formats import ReadOptions, Recording
from rtmci.protocol.files import load_protocol
from rtmci.session.files import ScoringJob, choose_models
from rtmci.session.live import LiveSession, Plan
from tests.signals import samples, simulated
from tests.stations import rest_protocol

UNIX = 1.7e9


@cache
def person(cap="cap8", sfreq=250.0, seconds=75):
    """Microvolts of a simulated healthy rest, (channels, samples)."""
    return samples(simulated(seconds, cap, sfreq=sfreq))


def score_as_file(info, data):
    info = replace(info, warnings=())
    recording = Recording(info, data.shape[1], lambda a, b: data[:, a:b], eyes="closed")
    return ScoringJob.of(recording, None, []).score().score


class Bench:
    """Makes sources whose boards send a given signal in bursts, stamped on arrival."""

    def __init__(self, monkeypatch):
        self.now, self.commands, self._patch = 1000.0, [], monkeypatch.setattr
        timer = SimpleNamespace(sleep=self._sleep, time=lambda: UNIX + self.now)
        for module in (brainflow, live, source):
            self._patch(module, "clock", lambda: self.now)
            self._patch(module, "time", timer)

    def _sleep(self, seconds):
        self.now += max(seconds, 1e-4)

    def open(
        self, board, signal, *, rate=None, burst=25, lost=(), counts=None, stamps=None, **more
    ):
        """``counts`` and ``stamps`` are functions of the samples' numbers and true times."""
        number = brainflow.BOARDS[board]
        layout, index = BoardShim.get_board_descr(number), np.arange(signal.shape[1])
        rate = rate or layout["sampling_rate"]
        self.true = self.now + index / rate
        arrivals = self.now + (index // burst * burst + burst - 1) / rate + 0.002
        table = np.zeros((layout["num_rows"], len(index)))
        table[layout["eeg_channels"][: len(signal)]] = signal
        table[layout["package_num_channel"]] = counts(index) if counts else index % 256
        table[layout["timestamp_channel"]] = UNIX + (stamps(self.true) if stamps else arrivals)
        table, arrivals = np.delete(table, list(lost), axis=1), np.delete(arrivals, list(lost))
        taken = [0]

        def drain():
            start, taken[0] = taken[0], int(np.searchsorted(arrivals, self.now))
            return table[:, start : taken[0]]

        shim = SimpleNamespace(
            get_board_id=lambda: number,
            get_board_data=drain,
            get_board_data_count=lambda: np.searchsorted(arrivals, self.now) - taken[0],
            config_board=lambda command: self.commands.append(command) or "",
            **dict.fromkeys(("prepare_session", "start_stream", "release_session"), lambda: None),
        )
        self._patch(brainflow, "_Board", lambda *_: shim)
        commands = more.pop("commands", ())
        return BrainFlowSource(board, {}, ReadOptions(**more), commands)

    def session(self, opened, folder, seconds=32, models=()):
        """Run one real rest; return its result, and each alarm's first time and text."""
        protocol, began = load_protocol(str(rest_protocol(folder, seconds, 20, False))), self.now
        chosen = choose_models(models, opened.info)
        plan = Plan("T1", protocol, chosen, 0, folder / "data", responder=opened.respond)
        session, alarms = LiveSession(opened, plan), {}

        def send(event):
            if hasattr(event, "active"):
                alarms.setdefault(event.code, (self.now - began, event.text))

        session.outputs.append(SimpleNamespace(send=send, code="test", trouble=None))
        session.start()
        return session.run(), alarms
