"""Sessions and brokers in processes of their own."""

import json
import os
import shutil
import socket
import subprocess
import sys
import threading

import pytest

from tests.waiting import free_port, wait_until

RTMCI = (sys.executable, "-m", "rtmci")


def rest_protocol(folder, seconds, extend=30, test=True):
    path = folder / "short.toml"
    path.write_text(
        f"test = {str(test).lower()}\n[[block]]\nkind = 'rest'\neyes = 'closed'\n"
        f"seconds = {seconds}\nsettle_seconds = 0\nextend_seconds = {extend}\n"
    )
    return path


class Watched:
    """A process whose lines of output can be waited for while it runs."""

    def __init__(self, process, parse=json.loads):
        self.process, self.records = process, []
        self._reader = threading.Thread(target=self._read, args=(parse,), daemon=True)
        self._reader.start()

    def _read(self, parse):
        try:
            for line in self.process.stdout:
                if line.endswith("\n"):  # a process that is killed may leave half a line
                    self.records.append(parse(line))
        except ValueError:
            if not self.process.stdout.closed:  # the end of its test closes it
                raise

    def find(self, **wanted):
        return [record for record in self.records if wanted.items() <= record.items()]

    def wait_for(self, **wanted):
        return wait_until(lambda: self.find(**wanted))[-1]

    def finish(self):
        """Wait for the end, and give the last line."""
        self.process.wait(120)
        self._reader.join()
        self.errors = self.process.stderr.read()
        assert "Traceback" not in self.errors, self.errors
        return self.records[-1] if self.records else None


def start_session(spawn, source, protocol, *more, participant="T1", **options):
    words = ("run", "--source", source, "--protocol", protocol, "--participant", participant)
    return Watched(spawn(*RTMCI, *words, "--headless", "--json", *more, **options))


class Mosquitto:
    """A real broker on loopback, which can be stopped and started again."""

    def __init__(self, folder, spawn, settings="allow_anonymous true"):
        path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
        self._program = shutil.which("mosquitto", path=path)
        if not self._program or not shutil.which("mosquitto_sub"):
            pytest.skip("needs mosquitto and mosquitto_sub")
        self.port, self._spawn = free_port(), spawn
        self.url, self._config = f"mqtt://127.0.0.1:{self.port}", folder / "mosquitto.conf"
        stay = "user root\n" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
        self._config.write_text(f"{stay}listener {self.port} 127.0.0.1\n{settings}\n")

    def start(self):
        self._process = self._spawn(self._program, "-c", self._config, stderr=subprocess.DEVNULL)

        def listening():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_until(listening)
        return self

    def stop(self):
        self._process.kill()
        self._process.wait()

    def subscribe(self, *more):
        """``mosquitto_sub``, once it hears; each record gains its topic, QoS and retain flag."""

        def parse(line):
            topic, qos, retained, payload = line.split(" ", 3)
            return json.loads(payload) | {
                "topic": topic,
                "qos": int(qos),
                "retained": retained == "1",
            }

        where = ("-h", "127.0.0.1", "-p", str(self.port), *more)
        subprocess.run(["mosquitto_pub", *where, "-t", "rtmci/ready", "-m", "{}", "-r"], check=True)
        words = ("mosquitto_sub", *where, "-t", "rtmci/#", "-q", "1", "-F", "%t %q %r %p")
        heard = Watched(self._spawn(*words), parse)
        heard.wait_for(topic="rtmci/ready")
        return heard
