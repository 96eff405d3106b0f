"""``rtmci doctor``. Its output is meant for bug reports, so it names no person, machine or path."""

import argparse
import platform
import re
import shutil
import sys
import tempfile
import textwrap
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path

from rtmci.acquisition import liblsl
from rtmci.acquisition.lsl import find_streams
from rtmci.acquisition.ports import serial_ports
from rtmci.acquisition.registry import open_source
from rtmci.cli.broker import add_broker_options
from rtmci.cli.options import add_json, positive, print_json
from rtmci.cli.reading import add_read_options
from rtmci.cli.sessions import add_lsl_network
from rtmci.cli.source_options import add_source_options, source_options, source_request
from rtmci.core.errors import RtmciError
from rtmci.core.results import SCHEMA
from rtmci.core.version import __version__
from rtmci.publish.broker import PASSWORD_VARIABLE, Broker, run_async
from rtmci.session.awake import awake
from rtmci.session.checkup import CheckupItem, check_source
from rtmci.session.files import choose_models

_PACKAGES = ("numpy", "scipy", "mne", "brainflow", "pylsl", "mne-lsl", "aiomqtt", "fastapi")
_LEAST_FREE_MB = 500
#: What an error may hold of the user's own: quoted names, hosts, and the names of serial ports.
_PRIVATE = (
    (r"""(?<!\w)(['"]).*?(?<!\\)\1(?!\w)""", "'...'"),
    (r" on \S+ \(type", " (type"),
    (r" Serial ports: .*", ""),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_source_options(parser)
    add("--seconds", type=positive, default=10.0, help="how long to listen (default: 10)")
    add("--model", action="append", default=[], help="the model to try (default: as rtmci run)")
    add("--out", type=Path, default=Path("rtmci-data"), metavar="DIR", help="the folder to check")
    add_json(parser)
    add_lsl_network(parser)
    add_read_options(parser, files=False)
    add_broker_options(parser)


def _versions() -> CheckupItem:
    found = {"rtmci": __version__, "Python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    found[platform.system()] = platform.machine()
    return CheckupItem("versions", "ok", ", ".join(map(" ".join, found.items())), None, found)


def _disk(out: Path) -> CheckupItem:
    """Tried in the nearest folder that exists, so that nothing is left behind."""
    remedy = "Make room, or choose another folder with --out."
    try:
        folder = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"rtmci")
        free = shutil.disk_usage(folder).free >> 20
    except OSError as error:
        return CheckupItem("disk", "problem", f"cannot be written ({error.strerror})", remedy)
    found, values = f"can be written; {free} MB free", {"free_mb": free}
    if free < _LEAST_FREE_MB:
        return CheckupItem("disk", "warning", found, remedy, values)
    return CheckupItem("disk", "ok", found, None, values)


def _broker(broker: Broker | None) -> CheckupItem:
    if not broker:
        return CheckupItem("broker", "ok", "not tried, as there is no --mqtt")
    import aiomqtt

    async def connect() -> None:
        async with broker.client():
            pass

    try:
        run_async(connect())
    except aiomqtt.MqttCodeError:
        remedy = f"Check the user in --mqtt, and the password in {PASSWORD_VARIABLE}."
        return CheckupItem("broker", "problem", "refused the login", remedy)
    except (aiomqtt.MqttError, OSError) as error:
        if "certificate" in str(error).lower():
            remedy = "Give its authority with --mqtt-ca, and use the name in its certificate."
            return CheckupItem("broker", "problem", "its certificate is not trusted", remedy)
        remedy = "Check that it runs, its address and port in --mqtt, and the firewall."
        return CheckupItem("broker", "problem", "does not answer", remedy)
    return CheckupItem("broker", "ok", "connected")


def _sleep() -> CheckupItem:
    with awake() as held:
        if held:
            return CheckupItem("sleep", "ok", "can be held off during a session")
    remedy = "If this computer sleeps when idle, switch that off in its power settings."
    return CheckupItem("sleep", "warning", "cannot be held off", remedy)


def _within_reach() -> CheckupItem:
    streams, ports = sum(stream["signal"] for stream in find_streams()), len(serial_ports())
    found = f"not tried; in reach are {streams} LSL EEG stream(s) and {ports} serial port(s)"
    return CheckupItem("source", "ok", found, "To listen to one, give --source as for rtmci run.")


def _source(args: argparse.Namespace) -> list[CheckupItem]:
    try:
        source = open_source(args.source, source_options(args, source_request(args)))
    except RtmciError as error:
        text = str(error)
        for pattern, harmless in _PRIVATE:
            text = re.sub(pattern, harmless, text)
        return [CheckupItem("source", "problem", "cannot be opened", text)]
    with source:
        info = source.info
        kind = info.identity.get("name") if info.identity.get("kind") == "brainflow" else None
        found = f"{kind or args.source.partition(':')[0]}, {len(info.channels)} channels"
        if not args.json:
            print(f"Listening for {args.seconds:g} s...", file=sys.stderr)
        return [CheckupItem("source", "ok", found), *check_source(source, args.model, args.seconds)]


def _lines(check: CheckupItem) -> str:
    texts = [f"{check.name:<11}{check.verdict:<9}{check.found}"]
    texts += [" " * 20 + check.remedy] if check.remedy else []
    return "\n".join(textwrap.fill(text, 100, subsequent_indent=" " * 20) for text in texts)


def run(args: argparse.Namespace) -> int:
    liblsl.configure(args.lsl_network)
    broker = Broker.parse(args.mqtt, args.mqtt_ca) if args.mqtt else None
    choose_models(args.model, None)  # a wrong name is said before the headset is started
    checks = [_versions(), _disk(args.out), _broker(broker), _sleep()]
    checks += _source(args) if args.source else [_within_reach()]
    problems = {check.name for check in checks if check.verdict == "problem"}
    if args.json:
        record = {"schema": SCHEMA, "type": "doctor", "ok": not problems}
        print_json(record | {"checks": [asdict(check) for check in checks]})
    else:
        print("\n".join(map(_lines, checks)))
    return 2 if "source" in problems else 3 if problems else 0
