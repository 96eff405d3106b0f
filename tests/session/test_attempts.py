"""Sessions in which the operator pauses, repeats, skips and aborts."""

import json
import math
import random
from dataclasses import replace

import pytest

from rtmci.acquisition.simulator import Simulator
from rtmci.core.caps import CAPS
from rtmci.core.events import Output
from rtmci.core.signal import Chunk
from rtmci.formats import open_recording
from rtmci.protocol.files import parse_protocol
from rtmci.session.files import ScoringJob, choose_models
from rtmci.session.live import LiveSession, Plan

REST = "[[block]]\nkind='rest'\nname='{}'\neyes='{}'\nseconds=6\nsettle_seconds=1\n"
TASK = "[[block]]\nkind='dmts'\nname='dmts'\ntrials_per_kind=2\npractice_trials=1\n"
TASK += "between_seconds=0.1\nsample_seconds=0.3\ndelay_seconds=0.1\nprobe_seconds=0.1\n"
PROTOCOL = parse_protocol(REST.format("closed", "closed") + TASK + REST.format("rest2", "open"), "")


class Room(Output):
    """Plays the participant at the display. ``script`` is a generator that plays the operator,
    and is advanced once a step. When it yields true, the participant waits.
    """

    def __init__(self, script, folder, protocol=PROTOCOL, seed=0):
        source = Simulator(CAPS["cap8"], seed=seed, sfreq=100, speed=math.inf)
        models = choose_models((), source.info, protocol.rest_eyes)
        self.session = LiveSession(source, Plan("P1", protocol, models, seed, folder))
        self.session.poll = 0.001
        self.session.outputs.append(self)
        self.script, self.one_key, self.heard = script(self), False, []

    def send(self, event):
        self.heard.append(event)
        if not isinstance(event, Chunk) or next(self.script, None):
            return
        session, scene, now = self.session, self.session.scene, self.session.now()
        if scene.kind == "instructions":
            session.proceed(scene.id)
        elif scene.kind == "trial":
            for step, phase in enumerate((*scene.block.phases, "response")):
                session.shown(scene.id, phase, now - 0.95 + step / 10)
            session.respond(scene.id, self.one_key or scene.trial.match, now)

    def until(self, block, kind="instructions", trial=None):
        def there(scene):
            number = scene.trial and not scene.trial.practice and scene.trial.number
            return (scene.block.name, scene.kind) == (block, kind) and trial in (None, number)

        while not there(self.session.scene):
            yield

    def order(self, name, *details):
        getattr(self.session, name)(*details)
        yield True

    def run(self):
        """Return the result, once the files have given the same, with and without the numbers."""
        self.session.start()
        result = self.session.run()
        assert self.trouble is None
        (path,) = self.session.folder.rglob("*.vhdr")
        self.recording = recording = open_recording(path)
        assert ScoringJob.of(recording, path).score().to_dict() == result.to_dict()
        bare = [replace(m, fields=without_attempt(m.fields)) for m in recording.markers]
        assert replace(recording, markers=tuple(bare)).timeline.spans == recording.timeline.spans
        return result

    def alarms(self):
        return {event.code for event in self.heard if getattr(event, "active", False)}


def without_attempt(fields):
    """A marker's fields as releases before 0.4.0 wrote them."""
    return {key: value for key, value in fields.items() if key != "attempt"}


def counted(room):
    return {span.block.name: span.attempt for span in room.recording.timeline.counted}


def test_a_finished_task_is_not_lost_to_an_unfinished_one(tmp_path):
    def script(room):
        yield from room.until("rest2")
        yield from room.order("repeat")
        yield from room.until("dmts", "trial", 3)
        yield from room.order("abort")

    result = Room(script, tmp_path / "repeated").run()
    assert (result.dmts["trials"], result.dmts["correct"]) == (6, 6)
    assert result.task_eeg["evoked"]
    assert result.task_eeg == Room(lambda room: iter(()), tmp_path / "unrepeated").run().task_eeg
    assert "Attempt 1 counts, since no later one was finished." in result.warnings[0]


def test_a_rejected_rest_gives_no_score(tmp_path):
    def script(room):
        yield from room.until("dmts")
        yield from room.order("repeat")
        yield from room.order("abort")

    result = Room(script, tmp_path).run()
    assert (result.score, result.clean_seconds, result.bursts) == (None, 0, None)
    assert result.reason_codes == ["rest_rejected"]


def test_only_the_rest_that_counts_is_said_to_have_reached_its_limit(tmp_path, monkeypatch):
    def script(room):
        yield from room.until("dmts")
        yield from room.order("repeat")
        yield from room.order("abort")

    closed, *others = PROTOCOL.blocks
    room = Room(
        script, tmp_path, replace(PROTOCOL, blocks=(replace(closed, extend_seconds=0), *others))
    )
    monkeypatch.setattr(room.session._runner._resting._judge, "clean_seconds", lambda heard: 0.0)
    assert "time_limit" not in room.run().warning_codes
    assert any(m.fields.get("code") == "time_limit" for m in room.recording.markers)


def test_a_task_that_is_not_valid_waits_to_be_repeated(tmp_path):
    def script(room):
        room.one_key = True
        yield from room.until("dmts", "paused")
        room.one_key = False
        yield from room.order("repeat", "dmts")

    result = (room := Room(script, tmp_path)).run()
    assert "task_invalid" in room.alarms()
    assert (result.dmts["trials"], result.dmts["valid"], counted(room)["dmts"]) == (6, True, 2)
    answers = [m.fields for m in room.recording.markers if m.label == "response"]
    assert [fields["attempt"] for fields in answers] == ["1"] * 7 + ["2"] * 7


def test_repeat_goes_back_one_block_and_skip_goes_forward(tmp_path):
    def script(room):
        yield from room.until("rest2")
        yield from room.order("skip", "closed")  # from a dialog that was left open
        yield from room.order("repeat")
        yield from room.order("repeat")
        assert (room.session.scene.block.name, room.session.repeatable) == ("dmts", None)
        yield from room.order("skip")

    result = (room := Room(script, tmp_path)).run()
    assert counted(room) == {"closed": 1, "dmts": 1, "rest2": 1}
    assert (result.status, result.partial, result.dmts["trials"]) == ("scored", False, 6)
    assert not room.alarms()


def test_a_task_that_is_skipped_midway_gives_no_measures(tmp_path):
    def script(room):
        yield from room.until("dmts", "trial", 4)
        yield from room.order("skip")

    result = Room(script, tmp_path).run()
    assert (result.status, result.dmts, result.task_eeg) == ("scored", None, None)
    assert "block_skipped" in result.warning_codes


def test_a_display_that_keeps_stalling_waits_for_the_operator(tmp_path):
    def script(room):
        for kind in ("instructions", "instructions", "paused"):
            yield from room.until("dmts", "trial")
            yield from room.order("stalled", room.session.now())
            assert room.session.scene.kind == kind
        yield from room.order("resume")
        assert room.session.scene.text == PROTOCOL.words.interrupted

    result = (room := Room(script, tmp_path)).run()
    assert (room.alarms(), result.dmts["trials"]) == ({"display_stalled"}, 6)
    assert "display_stalled" in result.warning_codes


@pytest.mark.parametrize("seed", range(12))
def test_whatever_the_operator_does_the_files_give_the_live_result(tmp_path, seed):
    rng = random.Random(seed)

    def script(room):
        room.one_key = seed % 4 == 0
        while True:
            scene = room.session.scene
            orders = ["pause", "repeat", "repeat", "skip", "resume"]
            if scene.kind == "paused":
                orders += ["resume"] * 5
            if rng.random() < 0.015:
                yield from room.order("abort")
            elif rng.random() < (0.08 if scene.kind in ("rest", "trial") else 0.3):
                yield from room.order(rng.choice(orders))
            else:
                yield

    result = (room := Room(script, tmp_path, seed=seed)).run()
    assert json.loads(next(tmp_path.rglob("result.json")).read_text()) == result.to_dict()
    expected = what_must_count(room.recording.markers)
    assert counted(room) == expected
    assert "closed" in expected or result.score is None
    assert "dmts" in expected or (result.dmts, result.task_eeg) == (None, None)
    answers = [m.fields for m in room.recording.markers if m.label == "response"]
    own = [a for a in answers if (a["practice"], int(a["attempt"])) == ("0", expected.get("dmts"))]
    assert (result.dmts or {"trials": 0})["trials"] == len(own)


def what_must_count(markers):
    """An account of the rule that shares no code with it."""
    rests, finished, unfinished, skipped = {}, None, None, False
    for label, fields in ((found.label, found.fields) for found in markers):
        name, status = fields.get("name") or fields.get("block"), fields.get("status")
        if name == "dmts" and label in ("instructions", "skip"):
            skipped = label == "skip"
        elif name == "dmts" and status == "complete":
            finished = int(fields["attempt"])
        elif name == "dmts" and status in ("repeated", "aborted"):
            unfinished = int(fields["attempt"])
        elif label == "instructions":
            rests.pop(name, None)
        elif label == "block_end" and status in ("complete", "short", "aborted"):
            rests[name] = int(fields["attempt"])
    task = finished or (None if skipped else unfinished)
    return rests | ({"dmts": task} if task else {})
