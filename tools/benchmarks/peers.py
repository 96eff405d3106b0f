"""The scripts that one would write without rtmci: ``python peers.py NAME ARGUMENTS``.

Each imports only what it needs, so that it is timed fairly as a whole command.
"""

import itertools
import json
import sys
import time
from typing import Any

import numpy as np


def arpe_windows(data: Any) -> Any:
    """(channels, samples) at 256 Hz to (windows, channels, 11)."""
    import antropy
    import pywt
    from statsmodels.regression.linear_model import yule_walker

    codes = [a * 9 + b * 3 + c for a, b, c in itertools.permutations(range(3))]
    margin, found = 17 * 256, []
    for channel in data:
        levels = pywt.swt(np.pad(channel, margin, "symmetric"), "sym9", 8, trim_approx=True)
        for dropped in (0, -2, -1):
            levels[dropped][:] = 0
        rows = []
        for window in pywt.iswt(levels, "sym9")[margin:-margin].reshape(-1, 256, 2).mean(axis=2):
            order = np.lib.stride_tricks.sliding_window_view(window, 3).argsort(kind="stable")
            shares = np.bincount(order @ [9, 3, 1], minlength=27)[codes] / len(order)
            entropy = antropy.perm_entropy(window, order=3) * np.log(2) / 2
            fit = yule_walker(window, 4, method="mle", result_object=False)
            rows.append([*fit[0], entropy, *shares])
        found.append(rows)
    return np.swapaxes(found, 0, 1)


def arpe(path: str) -> None:
    import mne

    data = mne.io.read_raw_edf(path, verbose="error").get_data(units="uV")
    print(json.dumps(arpe_windows(data).mean(axis=0).ravel().tolist()))


def mne_band_power(raw: Any, seconds: float, step: float, bands: Any, filtered: bool) -> Any:
    """(epochs, channels, bands) in square microvolts."""
    import mne

    raw = raw.copy().filter(0.5, 50) if filtered else raw
    epochs = mne.make_fixed_length_epochs(raw, seconds, preload=True, overlap=seconds - step)
    size = len(epochs.times)
    spectrum = epochs.compute_psd("welch", fmin=1, fmax=45, n_fft=size, window="boxcar")
    power, hz = spectrum.get_data() * 1e12 / seconds, spectrum.freqs + 1e-9
    return np.stack([power[..., (hz >= a) & (hz < b)].sum(axis=-1) for a, b in bands], axis=-1)


def stream(name: str, delay: str, seconds: str) -> None:
    """Filter a live stream on mne-lsl and take a spectrum each second; prints the alpha peak."""
    from mne_lsl.stream import StreamLSL
    from scipy.signal import welch

    live = StreamLSL(4, name=name).connect(acquisition_delay=float(delay), timeout=10)
    live.pick("eeg").filter(0.5, 45)
    total = 0.0
    for _ in range(int(seconds)):
        time.sleep(1)
        data, _ = live.get_data(2)
        hz, power = welch(data - data.mean(axis=0), live.info["sfreq"], nperseg=data.shape[1])
        total += power.mean(axis=0)
    live.disconnect()
    print(hz[np.argmax(total * (hz > 6) * (hz < 14))])


def relay(name: str, port: str) -> None:
    """The least that can be done: publish the sample counter once a second of signal."""
    import socket

    import paho.mqtt.client as mqtt
    import pylsl

    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", int(port), keepalive=3600)
    link: Any = client.socket()
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0])
    sfreq = inlet.info().nominal_srate()
    while True:
        data, _ = inlet.pull_chunk(1.0, min_samples=1, as_numpy=True)
        for count in data[data[:, -1] % sfreq == 0, -1]:
            client.publish("relay", str(int(count)))


if __name__ == "__main__":
    {"arpe": arpe, "stream": stream, "relay": relay}[sys.argv[1]](*sys.argv[2:])  # type: ignore[operator]
