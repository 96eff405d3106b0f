"""The sources and serial ports that the set-up form lists, each with what is known of it."""

from typing import Any

from rtmci.acquisition.lsl import find_streams
from rtmci.acquisition.ports import serial_ports
from rtmci.session.headsets import headsets

Entry = dict[str, Any]

_EARLIER, _STREAMS, _TESTS = "Chosen earlier", "Streams (LSL)", "No headset"
_SCORED, _UNSCORED = "Headsets that can give a score", "Headsets that only record"
_GROUPS = (_EARLIER, _STREAMS, _SCORED, _UNSCORED, _TESTS)
_CONNECTING = {
    "serial": "Plug in its dongle or cable.",
    "bluetooth": "Switch it on, and this computer's Bluetooth too.",
    "wifi": "Join its network.",
    "usb": "Plug it in, with its maker's driver installed.",
}


def _entry(value: str, group: str, label: str, **known: Any) -> Entry:
    """``port`` says that it may need a serial port, and ``fixed`` that nothing renames it."""
    blank = {"note": "", "warnings": [], "port": value.startswith("brainflow:"), "fixed": False}
    return {"value": value, "group": group, "label": label} | blank | known


def _board(board: Entry) -> Entry:
    prospect = board["score_note"][:1].upper() + board["score_note"][1:]
    group, count = _SCORED if board["can_score"] else _UNSCORED, board["channels"]
    remedy = "" if board["can_score"] else " Ask whoever set up the station for a model."
    return _entry(
        f"brainflow:{board['name']}",
        _TESTS if board["connection"] == "none" else group,
        f"{board['title']} ({count} channel{'s' * (count > 1)})",
        note=f"{prospect}.{remedy} {_CONNECTING.get(board['connection'], '')}".strip(),
        warnings=board["warnings"],
        port=board["connection"] == "serial",
        fixed=board["fixed"],
    )


def _stream(stream: Entry) -> Entry:
    return _entry(
        "lsl:{name}@{host}".format(**stream),
        _STREAMS,
        "{name} on {host}: {channels} channels, {sfreq:g} Hz".format(**stream),
        warnings=list(filter(None, [stream.get("advice")])),
    )


class SourceList:
    """``earlier`` is the source of the command line or of the last launch, found or not."""

    def __init__(self, earlier: str) -> None:
        self._always = [
            _entry(earlier, _EARLIER, earlier),
            _entry("lsl", _STREAMS, "Whichever EEG stream is running"),
            _entry("simulator", _TESTS, "Simulated healthy participant"),
            _entry("simulator:slowed", _TESTS, "Simulated participant with slowed EEG"),
        ]
        self._boards: list[Entry] = []
        self.streams: list[Entry] = []
        self.ports: list[dict[str, str]] = []

    def find_headsets(self) -> None:
        """List the boards and the serial ports. None of them is opened."""
        self.ports = serial_ports()
        if not self._boards:
            boards = [_board(board) for board in headsets() if board["channels"]]
            self._boards = sorted(boards, key=lambda entry: entry["label"].casefold())

    def find_streams(self) -> None:
        """Look for streams, which takes a second or two."""
        self.streams = [_stream(stream) for stream in find_streams(1.5) if stream["signal"]]

    def entries(self) -> dict[str, Entry]:
        """Return each source by its value, in the order of the form's groups."""
        known = {entry["value"]: entry for entry in (*self._always, *self.streams, *self._boards)}
        return dict(sorted(known.items(), key=lambda item: _GROUPS.index(item[1]["group"])))
