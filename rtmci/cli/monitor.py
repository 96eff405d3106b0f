"""``rtmci monitor``."""

import argparse
import asyncio
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import aiomqtt
from rich.live import Live

from rtmci.cli.broker import add_broker_options
from rtmci.cli.options import add_json, positive, print_json
from rtmci.core.errors import RtmciError
from rtmci.publish.broker import Broker, run_async
from rtmci.publish.station_table import TOPICS, StationTable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_broker_options(parser, publishes=False)
    parser.add_argument(
        "--seconds", type=positive, help="stop after this long (default: at Ctrl-C)"
    )
    add_json(parser)


async def _watch(
    broker: Broker,
    table: StationTable,
    show: Callable[[dict[str, Any]], None],
    seconds: float | None,
) -> None:
    """The first connection must succeed; one that is lost later is made again."""
    connected: bool | None = None
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            while True:
                try:
                    async with broker.client() as client:
                        await client.subscribe(TOPICS, qos=1)
                        connected = True
                        print(f"Watching {broker}.", file=sys.stderr, flush=True)
                        async for message in client.messages:
                            if record := table.hear(message.topic.value, message.payload):
                                show(record)
                except aiomqtt.MqttError as error:
                    if connected is None:
                        raise RtmciError(
                            f"The broker at {broker} cannot be used ({error}). Check the address, "
                            "and that it is running."
                        ) from None
                    if connected:
                        print(f"Lost {broker}; what is shown is old.", file=sys.stderr, flush=True)
                    connected = False
                    await asyncio.sleep(1)


def run(args: argparse.Namespace) -> int:
    broker, table = Broker.parse(args.mqtt, args.mqtt_ca), StationTable()

    def watch(show: Callable[[dict[str, Any]], None]) -> None:
        with suppress(KeyboardInterrupt):
            run_async(_watch(broker, table, show, args.seconds))

    def print_news(record: dict[str, Any]) -> None:
        if line := table.news(record["station"]):
            print(line, flush=True)

    if args.json:
        watch(print_json)
    elif not sys.stdout.isatty():
        watch(print_news)
    else:
        caption = "Scores are a research aid, not a diagnosis. Ctrl-C to stop."
        with Live(table.table(caption), refresh_per_second=2) as live:
            watch(lambda record: live.update(table.table(caption)))
    return 0
