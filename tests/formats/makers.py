"""Small recordings in every format, written by other people's libraries where there is one."""

import json
import struct

import edfio
import numpy as np

from rtmci.core.caps import CAPS
from rtmci.core.markers import BLOCK_END, BLOCK_START, GAP

NAMES = list(CAPS["cap19"].electrodes)
SFREQ = 250


def eeg(channels=19, seconds=8, sfreq=SFREQ, seed=0):
    """Noise that falls with frequency, under an alpha rhythm: about 15 uV."""
    rng = np.random.default_rng(seed)
    count = round(seconds * sfreq)
    hertz = np.fft.rfftfreq(count, 1 / sfreq)
    spectrum = np.fft.rfft(rng.normal(size=(channels, count))) / (1 + hertz / 4)
    noise = np.fft.irfft(spectrum, count)
    alpha = np.sin(2 * np.pi * 10 * np.arange(count) / sfreq + rng.uniform(0, 6, (channels, 1)))
    return 12 * noise / noise.std() + 12 * alpha


def whole(recording, *kinds):
    data = recording.read(0, recording.n_samples)
    return data[recording.info.rows(*kinds or ("eeg",))]


def gaps(recording):
    return [(m.sample, m.skipped) for m in recording.markers if m.label == GAP]


def blocks(recording):
    ends = {m.fields["name"]: m.sample for m in recording.markers if m.label == BLOCK_END}
    starts = (m for m in recording.markers if m.label == BLOCK_START)
    return [(m.fields["eyes"], m.sample, ends[m.fields["name"]]) for m in starts]


def warned(recording):
    return " ".join(recording.info.warnings)


def raw_of(data, names=NAMES, sfreq=SFREQ, notes=(), types="eeg"):
    """``notes`` are (onset, duration, text), in seconds."""
    import mne

    raw = mne.io.RawArray(data * 1e-6, mne.create_info(list(names), sfreq, types), verbose="error")
    if notes:
        raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)))
    return raw


def edf(path, data, names=NAMES, sfreq=SFREQ, notes=None, unit="uV", **header):
    bdf = path.suffix.lower() == ".bdf"
    signal, file = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    rates = sfreq if isinstance(sfreq, list) else [sfreq] * len(names)
    signals = [
        signal(row, rate, label=name, physical_dimension=unit)
        for row, name, rate in zip(data, names, rates, strict=True)
    ]
    annotations = None if notes is None else [edfio.EdfAnnotation(*note) for note in notes]
    file(signals, annotations=annotations, **header).write(path)
    return path


def patch(path, offset, text):
    data = bytearray(path.read_bytes())
    text = text.encode() if isinstance(text, str) else text
    data[offset : offset + len(text)] = text
    path.write_bytes(data)
    return path


def cut(path, share):
    data = path.read_bytes()
    path.write_bytes(data[: int(len(data) * share) | 1])
    return path


def brainvision(path, data, names=NAMES, sfreq=SFREQ, notes=(), **options):
    import pybv

    events = [
        {"onset": round(t * sfreq), "duration": round(d * sfreq), "description": text}
        | {"type": "Comment"}
        for t, d, text in notes
    ]
    pybv.write_brainvision(
        data=data * 1e-6,
        sfreq=sfreq,
        ch_names=list(names),
        fname_base=path.stem,
        folder_out=path.parent,
        events=events or None,
        overwrite=True,
        **options,
    )
    return path


def session(path, data, channels, marks=(), sfreq=SFREQ, version=1):
    """Format 1 of our own sessions, spelled out so that a change of the writer cannot hide here."""
    facts = {
        "format": version,
        "test_signal": True,
        "kinds": [kind for _, kind, _ in channels],
        "sites": [site for _, _, site in channels],
        "references": [None] * len(channels),
        "sfreq": sfreq,
    }
    rows = "".join(f"Ch{n}={name},,1,µV\n" for n, (name, _, _) in enumerate(channels, 1))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels={len(channels)}\n"
        f"SamplingInterval={1e6 / sfreq}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        f"[Channel Infos]\n{rows}[Comment]\nrtmci={json.dumps(facts)}\n",
        "utf-8",
    )
    lines = (f"Mk{n}=Comment,{m.text},{m.sample + 1},1,0\n" for n, m in enumerate(marks, 1))
    path.with_suffix(".vmrk").write_text("[Marker Infos]\n" + "".join(lines), "utf-8")
    data.T.astype("<f4").tofile(path.with_suffix(".eeg"))
    return path


def eeglab(path, data, names=NAMES, sfreq=SFREQ, notes=(), fmt="v5"):
    from eeglabio.raw import export_set

    onsets, durations, texts = zip(*notes, strict=True) if notes else ((), (), ())
    marks = [list(texts), np.array(onsets, float), np.array(durations, float)] if notes else None
    export_set(str(path), data * 1e-6, sfreq, list(names), annotations=marks, fmt=fmt)
    return path


def eeglab_hdf5(path, data, **options):
    return eeglab(path, data, fmt="v7.3", **options)


def eeglab_pair(path, data, names=NAMES, sfreq=SFREQ, notes=(), **fields):
    from scipy.io import savemat

    events = [(text, onset * sfreq + 1, length * sfreq) for onset, length, text in notes]
    fields = {
        "nbchan": len(data),
        "pnts": data.shape[1],
        "trials": 1,
        "srate": sfreq,
        "data": f"{path.stem}.fdt",
        "chanlocs": np.array([(name,) for name in names], [("labels", "O")]),
        "event": np.array(events, [("type", "O"), ("latency", "O"), ("duration", "O")]),
    } | fields
    savemat(path, {"EEG": fields}, appendmat=False)
    data.T.astype("<f4").tofile(path.with_suffix(".fdt"))
    return path


def fif(path, data, names=NAMES, sfreq=SFREQ, notes=()):
    raw_of(data, names, sfreq, notes).save(path, overwrite=True, verbose="error")
    return path


def cnt(path, data, names=NAMES, sfreq=SFREQ, bits=16, events=(), block=1):
    """``events`` are (sample, stimulus, flags). The header does not give the number of samples."""
    step = 0.02 if bits == 16 else 0.0002
    counts = np.round(data / step).astype(f"<i{bits // 8}")
    samples = counts.reshape(len(data), -1, block).transpose(1, 0, 2).tobytes()
    first = 900 + 75 * len(data)
    setup = bytearray(b"Version 3.0".ljust(900, b"\0"))
    setup[121:130] = b"Ada Byron"
    struct.pack_into("<H4xH", setup, 370, len(data), sfreq)
    struct.pack_into(
        "<I4xi", setup, 886, first + len(samples), block * bits // 8 if block > 1 else 1
    )
    electrodes = b"".join(
        struct.pack("<10s9x2f20xh10xf8xf", name.encode(), n % 5, n // 5, 0, 204.8, step)
        for n, name in enumerate(names)
    )
    table = b"".join(
        struct.pack("<HxBi11x", stimulus, flags, first + sample * len(data) * bits // 8)
        for sample, stimulus, flags in events
    )
    path.write_bytes(setup + electrodes + samples + struct.pack("<Bii", 2, len(table), 0) + table)
    return path


def cnt32(path, data, **options):
    return cnt(path, data, bits=32, **options)


def _chunk(tag, body):
    return struct.pack("<BIH", 4, len(body) + 2, tag) + body


def xdf_stream(number, rows, stamps, names=(), name="Amp", kind="EEG", sfreq=SFREQ, unit="uV"):
    """The chunks of one stream; ``rows`` are (samples, channels) numbers, or texts."""
    text = isinstance(rows, list)
    channels = "".join(f"<channel><label>{n}</label><unit>{unit}</unit></channel>" for n in names)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{sfreq}</nominal_srate>"
        f"<channel_count>{1 if text else rows.shape[1]}</channel_count>"
        f"<channel_format>{'string' if text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    own = struct.pack("<I", number)
    values = [
        bytes([1, len(row.encode())]) + row.encode() if text else row.astype("<f4").tobytes()
        for row in rows
    ]
    samples = [struct.pack("<Bd", 8, t) + value for t, value in zip(stamps, values, strict=True)]
    parts = (samples[at : at + 100] for at in range(0, len(samples), 100))
    chunks = (_chunk(3, own + struct.pack("<BI", 4, len(p)) + b"".join(p)) for p in parts)
    return _chunk(2, own + header.encode()) + b"".join(chunks)


def xdf_file(path, *streams):
    path.write_bytes(
        b"XDF:" + _chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams)
    )
    return path


def xdf(path, data, names=NAMES, sfreq=SFREQ, notes=()):
    stamps = 5000 + np.arange(data.shape[1]) / sfreq
    texts, times = [text for _, _, text in notes], [5000 + onset for onset, _, _ in notes]
    markers = xdf_stream(2, texts, times, name="Cues", kind="Markers", sfreq=0)
    return xdf_file(path, markers, xdf_stream(1, data.T, stamps, names, sfreq=sfreq))


def lines_of(data, names=NAMES, sfreq=SFREQ, time="time", scale=1.0, start=0.0):
    rows = [list(names), *([f"{value:.4f}" for value in row] for row in data.T)]
    if time:
        times = [time, *(f"{(start + n / sfreq) * scale:.6f}" for n in range(data.shape[1]))]
        rows = [[first, *row] for first, row in zip(times, rows, strict=True)]
    return [",".join(row) for row in rows]


def save_lines(path, lines, encoding="utf-8", end="\n"):
    path.write_bytes((end.join(lines) + end).encode(encoding))
    return path


def csv(path, data, **options):
    return save_lines(path, lines_of(data, **options))


#: A file name for each writer.
WRITERS = {
    "a.edf": edf,
    "a.bdf": edf,
    "a.vhdr": brainvision,
    "one.set": eeglab,
    "hdf5.set": eeglab_hdf5,
    "two.set": eeglab_pair,
    "a_raw.fif": fif,
    "a16.cnt": cnt,
    "a32.cnt": cnt32,
    "a.xdf": xdf,
    "a.csv": csv,
}
