"""Real LSL senders that behave as the OpenBCI GUI, BrainAmp and others do."""

import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import signal as filters

from rtmci.acquisition.liblsl import clock, pylsl
from rtmci.acquisition.lsl import LslSource, find_streams
from rtmci.formats import ReadOptions
from tests.acquisition.boards import person
from tests.sender import CAP8
from tests.waiting import gather, wait_until

EEG = person()


class Sender:
    """Pushes ``burst`` samples at a time, unstamped, from when somebody listens."""

    def __init__(self, name, data=EEG, *, labels=CAP8, burst=10, says=250, kind="float32", **more):
        info = pylsl().StreamInfo(name, "EEG", 8, says, kind, more.pop("source_id", name))
        channels = info.desc().append_child("channels")
        for label in labels:
            channel = channels.append_child("channel").append_child_value("label", label)
            for key, value in more.items():
                channel.append_child_value(key, value)
        self.name, self._stop = name, threading.Event()
        self._outlet = pylsl().StreamOutlet(info)
        self._thread = threading.Thread(target=self._serve, args=(data.T.astype(kind), burst))
        self._thread.start()

    def _serve(self, rows, burst):
        while not self._outlet.wait_for_consumers(0.1) and not self._stop.is_set():
            pass
        self.began = clock()
        for start in range(0, len(rows), burst):
            if self._stop.wait(self.began + (start + burst - 1) / 250 - clock()):
                break
            for row in rows[start : start + burst]:
                self._outlet.push_sample(row)

    def stop(self):
        self._stop.set()
        self._thread.join()
        self._outlet = None


@pytest.fixture
def send():
    senders = []

    def start(name=None, *data, **options):
        senders.append(sender := Sender(name or uuid.uuid4().hex, *data, **options))
        return sender

    yield start
    for sender in senders:
        sender.stop()


def side_by_side(*cases):
    """These wait on real time, so they wait together."""
    with ThreadPoolExecutor(len(cases)) as pool:
        for case in [pool.submit(case) for case in cases]:
            case.result()


def listen(source, seconds):
    until, chunks = time.monotonic() + seconds, []
    while time.monotonic() < until:
        chunks.append(source.pull(25, 0.1))
    return np.hstack([chunk.data for chunk in chunks])


def test_what_senders_really_send(send):
    def bursts_stamped_at_the_push():
        sender = send(burst=120)
        with LslSource(sender.name, ReadOptions()) as source:
            _, times, markers = gather(source, 1500)
            assert not source.alarms
        assert not [m for m in markers if m.label == "gap"]
        assert np.median(times - sender.began - np.arange(len(times)) / 250) < 0.1

    def a_wrong_rate():
        with LslSource(send(burst=30, says=125).name, ReadOptions()) as source:
            _, _, markers = gather(source, 1500)
            assert "says 125 Hz but sent 2" in source.alarms["rate"]
            assert source.timing.rate == pytest.approx(250, rel=0.03)
        assert not [m for m in markers if m.label == "gap"]

    def brainamp():
        sender = send(None, np.round(EEG * 10), kind="int16", unit="uV", scalingfactor="0.1")
        with LslSource(sender.name, ReadOptions()) as source:
            data = gather(source, 100)[0]
        assert data == pytest.approx(EEG[:, : data.shape[1]], abs=0.051)

    def an_ungelled_cap():
        loud = EEG * np.where(np.arange(EEG.shape[1]) < 500, 1000, 1)
        with LslSource(send(None, loud).name, ReadOptions()) as source:
            assert "gel" in source.alarms["unit"]
            data, _, markers = gather(source, 1000)
            assert "unit" not in source.alarms
        assert data == pytest.approx(loud[:, : data.shape[1]], rel=1e-6)
        assert markers[0].fields["reason"] == "unsettled"

    def the_guis_filtered_stream():
        shape = filters.butter(4, (5, 50), "bandpass", fs=250, output="sos")
        sender = send(None, filters.sosfilt(shape, EEG), source_id="openbcigui")
        with LslSource(sender.name, ReadOptions()) as source:
            wait_until(lambda: source.pull(250, 1) is None or "filtered" in source.alarms)
            assert "TimeSeriesRaw" in source.standing()[-1].fields["text"]
        assert "TimeSeriesRaw" in {s["name"]: s for s in find_streams()}[sender.name]["advice"]

    side_by_side(
        bursts_stamped_at_the_push,
        a_wrong_rate,
        brainamp,
        an_ungelled_cap,
        the_guis_filtered_stream,
    )


def test_no_other_sender_is_read_when_ours_stops(send):
    def stop_ours(beside=None, after=None):
        """Return whether the other's signal was read, and whether the operator was told of it."""
        ours = send()
        with LslSource(ours.name, ReadOptions()) as source:
            if beside is not None:
                twin = send(ours.name, EEG + 5000, **beside)
                listen(source, 2.5)
            ours.stop()
            if after is not None:
                if beside is not None:
                    twin.stop()
                send(ours.name, EEG + 5000, **after)
            until, read = time.monotonic() + 60, False
            while not read and "twin" not in source.alarms and time.monotonic() < until:
                read = listen(source, 0.2).max(initial=0) > 2500
            read |= listen(source, 3).max(initial=0) > 2500
            return read, "twin" in source.alarms

    def expect(outcome, **case):
        def check():
            assert stop_ours(**case) == outcome, case

        return check

    side_by_side(
        expect((False, True), beside={}),
        expect((False, True), beside={}, after={}),
        expect((False, True), after={"labels": CAP8[::-1]}),
        expect((True, False), after={}),
    )
