"""The MQTT options, and the publisher that they ask for."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtmci.core.events import Output


def add_broker_options(parser: argparse.ArgumentParser, *, publishes: bool = True) -> None:
    """A command that ``publishes`` can do without a broker, and has a station's name."""
    group = parser.add_argument_group("MQTT")
    group.add_argument(
        "--mqtt",
        metavar="URL",
        required=not publishes,
        help="mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS; the password is read from the "
        "environment variable RTMCI_MQTT_PASSWORD",
    )
    group.add_argument("--mqtt-ca", type=Path, metavar="FILE", help="trust this authority for TLS")
    if publishes:
        group.add_argument("--station", help="the name in topics (default: this machine's name)")


@contextmanager
def publishing(args: argparse.Namespace) -> Iterator[list[Output]]:
    """The MQTT output, if one was asked for. On leaving, says what could not be delivered."""
    if not args.mqtt:
        yield []
        return
    from rtmci.publish.broker import Broker, station_name
    from rtmci.publish.mqtt import Mqtt

    mqtt = Mqtt(Broker.parse(args.mqtt, args.mqtt_ca), station_name(args.station))
    try:
        yield [mqtt]
    finally:
        mqtt.close()
        if mqtt.undelivered:
            print(
                f"rtmci: {mqtt.trouble or 'The broker is slow.'} {len(mqtt.outbox.waiting())} now "
                f"in {mqtt.outbox.folder}; the next session, or rtmci outbox, sends them.",
                file=sys.stderr,
            )
