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


def _print_spectrum(epochs: Any) -> None:
    """The spectrum at the back of the head from 1 to 30 Hz, in dB, as a JSON line."""
    size = len(epochs.times)
    spectrum = epochs.compute_psd("welch", fmin=1, fmax=30, n_fft=size, window="hann")
    power = spectrum.get_data(["O1", "O2", "P3", "P4", "T5", "T6"]).mean(axis=(0, 1))
    print(json.dumps((10 * np.log10(power)).tolist()))


def plain(*paths: str) -> None:
    """Filter, re-reference, reject epochs by amplitude, and take spectra."""
    import mne

    mne.set_log_level("error")
    for path in paths:
        raw = mne.io.read_raw_edf(path, preload=True).filter(0.5, 40).set_eeg_reference("average")
        epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, overlap=1)
        _print_spectrum(epochs.drop_bad(reject={"eeg": 200e-6}))


def prep(*paths: str) -> None:
    """The PREP pipeline with its defaults, then spectra. The files hold no mains frequency."""
    import mne
    from pyprep import PrepPipeline

    mne.set_log_level("error")
    montage = mne.channels.make_standard_montage("standard_1020")
    for path in paths:
        settings = {"ref_chs": "eeg", "reref_chs": "eeg", "line_freqs": []}
        raw = mne.io.read_raw_edf(path, preload=True)
        raw = PrepPipeline(raw, settings, montage, random_state=0).fit().raw
        _print_spectrum(mne.make_fixed_length_epochs(raw, 2, preload=True, overlap=1))


def stream(name: str, delay: str) -> None:
    """Filter a live stream on mne-lsl and take a spectrum each second; prints the alpha peak."""
    from mne_lsl.stream import StreamLSL
    from scipy.signal import welch

    live = StreamLSL(4, name=name).connect(acquisition_delay=float(delay), timeout=10)
    live.pick("eeg").filter(0.5, 45)
    total = 0.0
    while True:
        time.sleep(1)
        data, _ = live.get_data(2)
        hz, power = welch(data - data.mean(axis=0), live.info["sfreq"], nperseg=data.shape[1])
        total += power.mean(axis=0)
        print(hz[np.argmax(total * (hz > 6) * (hz < 14))], flush=True)


def relay(name: str, port: str, every: str) -> None:
    """The least that can be done: publish the sample counter once in ``every`` samples."""
    import socket

    import paho.mqtt.client as mqtt
    import pylsl

    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", int(port), keepalive=3600)
    link: Any = client.socket()
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0])
    inlet.info()
    while True:
        data, _ = inlet.pull_chunk(1.0, min_samples=1, as_numpy=True)
        for count in data[data[:, -1] % int(every) == 0, -1]:
            client.publish("relay", str(int(count)))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
