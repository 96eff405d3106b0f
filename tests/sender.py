"""An LSL outlet in a process of its own: ``python sender.py NAME [JSON OPTIONS]``.

It sends EEG-like noise on cap8. A last channel counts samples, so that any loss shows.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pylsl

CAP8 = ["Fp1", "Fp2", "C3", "C4", "T5", "T6", "O1", "O2"]
COMMAND = (sys.executable, str(Path(__file__)))
SFREQ, CHUNK = 250, 10


def eeg(seconds, seed=0):
    """(samples, 8) microvolts with a falling spectrum and a 10 Hz peak."""
    rng = np.random.default_rng(seed)
    hz = np.fft.rfftfreq(seconds * SFREQ, 1 / SFREQ)[:, None]
    shape = 1 / (1 + hz) ** 0.7 + np.exp(-(((hz - 10) / 0.8) ** 2)) * np.linspace(0.2, 1, 8)
    data = np.fft.irfft(shape * np.exp(2j * np.pi * rng.random(shape.shape)), axis=0)
    return 15 * data / data.std()


def outlet(name, labels=CAP8, unit="microvolts", dtype="float32", source_id=None):
    source_id = name if source_id is None else source_id
    info = pylsl.StreamInfo(name, "EEG", 9, SFREQ, dtype, source_id)
    channels = info.desc().append_child("channels")
    for label in [*labels, "Counter"] if labels else []:
        channel = channels.append_child("channel").append_child_value("label", label)
        channel.append_child_value("type", "Trigger" if label == "Counter" else "EEG")
        channel.append_child_value("unit", "" if label == "Counter" else unit)
    return pylsl.StreamOutlet(info)


def serve(
    name, gain=1, offset=0, unix=False, rate=SFREQ, faults=None, stop=None, seed=0, **described
):
    """``faults`` maps a chunk's number, from the first receiver on, to what goes wrong with it."""
    stream, signal = outlet(name, **described), eeg(120, seed) * gain + offset
    kind = described.get("dtype", "float32").replace("double", "float")
    while not stream.wait_for_consumers(0.1):
        if stop and stop.is_set():
            return
    began, skew = pylsl.local_clock(), time.time() - pylsl.local_clock() if unix else 0
    for number in range(len(signal) // CHUNK):
        if stop and stop.is_set():
            return
        index = np.arange(number * CHUNK, (number + 1) * CHUNK)
        time.sleep(max(0, began + index[-1] / rate - pylsl.local_clock()))
        data = np.column_stack([signal[index], index])
        fault = (faults or {}).get(str(number))
        if fault == "nan":
            data[2:5, 1] = np.nan
        skew += 500 * (fault == "jump")
        for _ in range({"drop": 0, "repeat": 2}.get(fault, 1)):
            values = np.round(data) if kind.startswith("int") else data
            stream.push_chunk(values.astype(kind), list(began + skew + index / rate))


if __name__ == "__main__":
    serve(sys.argv[1], **json.loads(sys.argv[2] if len(sys.argv) > 2 else "{}"))
