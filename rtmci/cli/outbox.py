"""``rtmci outbox``."""

import argparse

from rtmci.cli.broker import add_broker_options
from rtmci.cli.options import add_json, print_json
from rtmci.core.errors import RtmciError
from rtmci.publish.broker import Broker
from rtmci.publish.mqtt import Mqtt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_broker_options(parser, publishes=False)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    mqtt = Mqtt(Broker.parse(args.mqtt, args.mqtt_ca), None)
    mqtt.close()
    if mqtt.undelivered:
        raise RtmciError(f"{mqtt.trouble} {mqtt.undelivered} are in {mqtt.outbox.folder}.")
    if args.json:
        print_json({"delivered": mqtt.delivered})
    else:
        print(f"{mqtt.delivered} delivered; nothing is waiting for {mqtt.broker}.")
    return 0
