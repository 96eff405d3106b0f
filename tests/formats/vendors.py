"""Small recordings in the makers' own formats. ``notes`` are (onset, duration, text) in seconds."""

import struct
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np
import pytest

from tests.formats.makers import NAMES, SFREQ

STEP = 0.02


def _counts(data, dtype):
    return np.round(data.T / STEP).astype(dtype).tobytes()


def persyst(path, data, notes=(), stamps="0=100.0", bits=16):
    path.with_suffix(".dat").write_bytes(_counts(data, f"<i{bits // 8}"))
    lines = [
        f"[FileInfo]\nFile={path.stem}.dat\nFileType=Interleaved\nSamplingRate={SFREQ}",
        f"HeaderLength=0\nCalibration={STEP}\nWaveformCount={len(data)}",
        f"DataType={0 if bits == 16 else 7}\n[Patient]\nLast=Byron\nSex=f\nHand=r",
        "BirthDate=12/10/15",
        "TestDate=2020.01.02\nTestTime=10:00:00\n[ChannelMap]",
        *(f"{name}-Ref={n}" for n, name in enumerate(NAMES, 1)),
        f"[SampleTimes]\n{stamps}\n[Comments]",
        *(f"{onset},{length},0,65536,{text}" for onset, length, text in notes),
    ]
    path.write_text("\n".join(lines), "utf-8")
    return path


def nicolet(path, data, notes=()):
    path.write_bytes(_counts(data, "<i2"))
    path.with_suffix(".head").write_text(
        f"start_ts=2020-01-02 10:00:00.000\nnum_samples={data.shape[1]}\nsample_freq={SFREQ}\n"
        f"conversion_factor={STEP}\nnum_channels={len(data)}\nelec_names=[{','.join(NAMES)}]\n"
    )
    return path


def _list(name, lines):
    rows = "".join(f"{line}\n" for line in lines)
    return (
        f"\n{name} START\n{name} END\n\n{name} START_LIST\t# Do not edit!\n{rows}{name} END_LIST\n"
    )


def curry(path, data, notes=(), places=None, form="FLOAT"):
    """``places`` gives each label's row in the data, from 1; 0 is a label without one."""
    old = path.suffix == ".dap"
    stem = path.with_suffix("") if old else path
    facts = {"FileVersion": 800, "DataFormat": form, "DataByteOrder": "INTEL", "AmplifierInfo": ""}
    facts |= {"NumSamples": data.shape[1], "NumTrials": 1, "NumChannels": len(data)}
    facts |= {f"Start{k}": 1 for k in ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec")}
    facts |= {"SampleTimeUsec": 1e6 / SFREQ, "SampleFreqHz": SFREQ}
    header = "DATA_PARAMETERS START\n" + "".join(f"   {k} = {v}\n" for k, v in facts.items())
    header += "DATA_PARAMETERS END\n\nDEVICE_PARAMETERS START\n   DataUnit = uV\n"
    header += f"   NumChanThisGroup = {len(NAMES)}\nDEVICE_PARAMETERS END\n"
    header += _list("CHAN_IN_FILE", places) if places else ""
    labels = _list("LABELS", NAMES) + _list("SENSORS", [f"{n} 50 90" for n in range(len(NAMES))])
    spans = [(round(t * SFREQ), round((t + d) * SFREQ)) for t, d, _ in notes]
    events = _list("NUMBER_LIST", [f"{a} 0 7 -1 {a} {b} 0 0 0 0 0" for a, b in spans])
    events += _list("REMARK_LIST", [text for _, _, text in notes])
    texts = {".dap": header, ".rs3": labels} if old else {".dpa": header + labels}
    for ending, text in (texts | {".cef": events}).items():
        stem.with_name(stem.name + ending).write_text(text, "utf-8")
    file = path.with_suffix(".dat") if old else path
    np.savetxt(file, data.T) if form == "ASCII" else data.T.astype("<f4").tofile(file)
    return path


GDF_CODES = {"eyes closed": 0x115, "eyes open": 0x114, "artefact": 0x104}


def gdf(path, data, notes=()):
    """Version 1.25, in records of a second."""
    count, records = len(data), data.shape[1] // SFREQ
    header = b"GDF 1.25" + b"1 Byron".ljust(160) + b"2020010210000000"
    header += struct.pack("<q44xqIII", 256 * (count + 1), records, 1, 1, count)
    header += b"".join(name.encode().ljust(16) for name in NAMES) + b" " * 80 * count
    header += b"uV".ljust(8) * count
    for form, value in (("d", -32000 * STEP), ("d", 32000 * STEP), ("q", -32000), ("q", 32000)):
        header += struct.pack(f"<{form}", value) * count
    header += b" " * 80 * count + struct.pack("<i", SFREQ) * count + struct.pack("<i", 3) * count
    samples = np.round(data / STEP).astype("<i2").reshape(count, records, SFREQ).swapaxes(0, 1)
    columns = (
        ("I", [round(t * SFREQ) + 1 for t, _, _ in notes]),
        ("H", [GDF_CODES[text] for _, _, text in notes]),
        ("H", [0] * len(notes)),
        ("I", [round(d * SFREQ) for _, d, _ in notes]),
    )
    events = b"\3" + SFREQ.to_bytes(3, "little") + struct.pack("<I", len(notes))
    events += b"".join(struct.pack(f"<{len(notes)}{form}", *values) for form, values in columns)
    path.write_bytes(header + bytes(32 * count) + samples.tobytes() + events)
    return path


EGI_CODES = {"eyes closed": "eyec", "eyes open": "eyeo", "artefact": "artf"}


def egi(path, data, notes=()):
    events = np.zeros((len(notes), data.shape[1]))
    for row, (onset, length, _) in zip(events, notes, strict=True):
        row[round(onset * SFREQ) :][: max(1, round(length * SFREQ))] = 1
    date, sizes = (2020, 1, 2, 10, 0, 0, 0), (SFREQ, len(data), 1, 0, 0, data.shape[1], len(notes))
    codes = "".join(EGI_CODES[text] for _, _, text in notes).encode()
    samples = np.vstack([data, events]).T.astype(">f4").tobytes()
    path.write_bytes(struct.pack(">i6hi5hih", 4, *date, *sizes) + codes + samples)
    return path


def mff(path, data, notes=()):
    """By EGI's own library, on its net of 32 and the vertex."""
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    began, writer, samples = datetime(2020, 1, 2, tzinfo=UTC), Writer(str(path)), BinWriter(SFREQ)
    samples.add_block(np.vstack([data, data[:14] + 1]).astype("f4"))
    writer.addxml("fileInfo", recordTime=began)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    events = [
        {"beginTime": began + timedelta(seconds=t), "duration": round(d * 1e6), "code": "comm"}
        | {"label": text}
        for t, d, text in notes
    ]
    writer.addxml("eventTrack", "Events_1.xml", name="Notes", trackType="EVNT", events=events)
    writer.write()
    return path


def ant(path, data, notes=(), wide=0):
    """By ANT's own library, whose Python side writes no events."""
    pyeep = pytest.importorskip("antio.libeep").pyeep
    channels = pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "CPz", "uV")
    handle = pyeep.write_cnt(str(path), SFREQ, channels, wide)
    pyeep.add_samples(handle, data.T.ravel().tolist(), len(data))
    pyeep.close(handle)
    return path


_ZONES = "ORDER LABCOD NOTE FLAGS TRONCA IMPED_B IMPED_E MONTAGE COMPRESS AVERAGE HISTORY DVIDEO"


def micromed(path, data, notes=(), segments=(), encoding="cp1252", marked=()):
    """Header type 4. A note has no length, so a second note gives the end.

    ``marked`` is a description, and the begin and end of each stretch in seconds.
    """
    marks = [(t, text) for t, _, text in notes] + [(t + d, f"{x} end") for t, d, x in notes if d]
    zones = dict.fromkeys([*_ZONES.split(), "EVENT A", "EVENT B", "TRIGGER"], bytes(24))
    zones["ORDER"] = np.arange(len(data), dtype="<u2").tobytes()
    scale = (0, 65535, 32768, -400, 400, 0)
    zones["LABCOD"] = b"".join(
        struct.pack("<2x6s6s5ih8xH82x", name.encode(), b"G2", *scale, 1) for name in NAMES
    )
    zones["NOTE"] = b"".join(
        struct.pack("<I40s", round(t * SFREQ), text.encode(encoding)) for t, text in marks
    ) + bytes(44)
    if marked:
        pairs = np.array(marked[1:], "<u4") * np.uint32(SFREQ)
        zones["EVENT A"] = (marked[0].encode().ljust(64, b"\0") + pairs.tobytes()).ljust(864, b"\0")
    zones["TRONCA"] = b"".join(struct.pack("<II", *segment) for segment in segments) + bytes(8)
    header, at = bytearray(b"* MICROMED  Brain-Quick file *".ljust(176, b"\0")), 640
    for name, body in zones.items():
        header += struct.pack("<8sII", name.encode().ljust(8), at, len(body))
        at += len(body)
    header[64:69], header[128:131], header[175] = b"Byron", bytes([2, 1, 120]), 4
    struct.pack_into("<I4H", header, 138, at, len(data), 2 * len(data), SFREQ, 2)
    samples = np.round(data.T * 65536 / 800 + 32768).astype("<u2").tobytes()
    path.write_bytes(header.ljust(640, b"\0") + b"".join(zones.values()) + samples)
    return path


def nihon_kohden(path, data, notes=(), model="EEG-1100C", breaks=(), pause=0):
    """A block from each of ``breaks`` on, before which the log's clock runs on for ``pause`` s."""
    signature, blocks = f"{model} V01.00".encode(), np.split(data, breaks, axis=1)

    def start():
        head = bytearray(signature.ljust(0x17FE, b"\0"))
        head[0x81:0x91] = head[0x401:0x411] = signature
        struct.pack_into("<BI", head, 0x91, 1, 0x400)
        return head

    def samples(block):
        counts = np.vstack([np.round(block * 65536 / 6400) + 32768, 0 * block[0]])
        return counts.T.astype("<u2").tobytes()

    file, rows, newer = start(), range(len(data)), model == "EEG-1200A"
    for number, block in enumerate([data[:1, :SFREQ] * 0] if newer else blocks):
        file[0x411] = number + 1
        struct.pack_into("<I", file, 0x412 + 20 * number, len(file))
        tenths = block.shape[1] * 10 // SFREQ
        file += struct.pack("<26sHI6xB", b"\1TIME", 0xC000 | SFREQ, tenths, len(block))
        file += b"".join(struct.pack("<B9x", row) for row in rows[: len(block)]) + samples(block)
    if newer:
        struct.pack_into("<I", file, 0x3EE, at := len(file))
        file += struct.pack("<18xI42x20xI40x", at + 64, at + 128)
        for block in blocks:
            file += struct.pack("<20s48sH2x", b"\1TIME", b"20200102100000", len(data))
            file += b"".join(struct.pack("<H8x", row) for row in rows) + samples(block)
    marks = [(t, text) for t, _, text in notes] + [(t + d, f"{x} end") for t, d, x in notes if d]
    marks += [(at // SFREQ, "REC START IIA EEG") for at in (0, *breaks)]
    log = start()[:0x414]
    log[0x412] = len(marks)
    for time, text in sorted(marks):
        time += pause * sum(at <= time * SFREQ for at in breaks)
        log += struct.pack("20s25s", text.encode(), b"0000%02d(2001021000%02d)" % (time, time))
    names = "[ELECTRODE]\r\n" + "".join(f"{row:04}={NAMES[row]}\r\n" for row in rows)
    case = str.upper if path.suffix.isupper() else str.lower
    for ending, content in ((".EEG", file), (".LOG", log), (".21E", names.encode())):
        path.with_suffix(case(ending)).write_bytes(content)
    return path


WRITERS = {
    "a.EEG": nihon_kohden,
    "a.eeg": partial(nihon_kohden, model="EEG-1200A"),
    "a.lay": persyst,
    "a.data": nicolet,
    "a.cdt": curry,
    "a.dap": curry,
    "a.gdf": gdf,
    "a.raw": egi,
    "a.mff": mff,
    "a.cnt": ant,
    "a.TRC": micromed,
}
