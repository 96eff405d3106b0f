"""Steps through a protocol. It has no clock: every call is given the time."""

import math
import random
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from rtmci.core import markers
from rtmci.core.findings import Finding
from rtmci.core.markers import Marker
from rtmci.core.signal import Array
from rtmci.protocol.performance import Answer, why_invalid
from rtmci.protocol.resting import Judge, Resting
from rtmci.protocol.scene import INVALID_TASK, NO_DISPLAY, STALLED, Scene, SceneKind
from rtmci.protocol.spec import Dmts, Protocol, Rest
from rtmci.protocol.trials import Trial, describe, make_practice, make_trial, make_trials

#: Stands in for a participant: given a trial and its timeout, it gives an answer (True for "same",
#: None for none) and the seconds that it took.
Responder = Callable[[Trial, float], tuple[bool | None, float]]
_Action = Callable[[float], None]

_FEEDBACK_SECONDS = 2.0
_MOST_STALLS = 3  # in one trial; the task then waits for the operator


class Runner:
    """With a ``responder`` it times everything itself. Without, a display reports to it.

    The display then calls ``proceed`` after instructions, ``shown`` as each phase of a trial
    reaches the screen, and ``respond``. Markers gather until ``take_markers``.
    """

    def __init__(
        self,
        protocol: Protocol,
        seed: int,
        sfreq: float,
        responder: Responder | None = None,
        judge: Judge | None = None,
    ) -> None:
        self._judge = judge
        self.protocol, self._sfreq, self._responder = protocol, sfreq, responder
        self._rng = random.Random(seed)
        self._markers: list[Marker] = []
        self.scene = Scene(0, "waiting", protocol.words.welcome)
        self.index = 0
        self.deadline = math.inf
        self._action: _Action = self._next_block
        self._open = False
        self._attempts: Counter[str] = Counter()  # how many have begun, by block
        #: The block that ``repeat`` would run again: the one under way, or else the one just left.
        self.repeatable: Rest | Dmts | None = None
        #: Why the task just finished is not valid, for as long as it can be repeated.
        self.invalid: str | None = None
        self._reset()

    def _reset(self) -> None:
        self._trials: list[Trial] = []
        self._onsets: dict[str, float] = {}
        self._answers: list[Answer] = []
        self._resting = Resting(self._sfreq, self._judge)
        #: How often the display has stalled since the last answer.
        self.stalls = 0

    @property
    def block(self) -> Rest | Dmts:
        return self.protocol.blocks[self.index]

    @property
    def attempt(self) -> int:
        """The number of the present block's attempt that is under way, or that comes next."""
        return self._attempts[self.block.name] + (not self._open)

    @property
    def skippable(self) -> Rest | Dmts | None:
        """The block that ``skip`` would pass over."""
        return self.block if self.running and self.scene.reason != INVALID_TASK else None

    @property
    def running(self) -> bool:
        return self.scene.kind not in ("waiting", "done")

    @property
    def progress(self) -> float:
        """How much of the present block is done, from 0 to 1."""
        if isinstance(self.block, Rest):
            return min(1.0, self._resting.clean_seconds / self.block.seconds)
        return len(self._answers) / self.block.trials

    def take_markers(self) -> list[Marker]:
        taken, self._markers = self._markers, []
        return taken

    def mark(self, label: str, time: float, /, **fields: Any) -> None:
        self._markers.append(markers.marker(label, time, **fields))

    def start(self, now: float) -> None:
        if self.scene.kind == "waiting":
            self._enter(now)

    def advance(self, now: float) -> None:
        """Do all that has fallen due, each thing at the time when it was due."""
        while self.deadline <= now:
            due, self.deadline = self.deadline, math.inf
            self._action(due)

    def hear(self, times: Array) -> None:
        """Count usable samples, by their times. A rest ends when it has enough that are clean."""
        if isinstance(rest := self.block, Rest) and (end := self._resting.hear(rest, times)):
            self._end_rest(rest, *end)

    def proceed(self, scene: int, now: float) -> None:
        """The instructions have been read."""
        if (scene, "instructions") != (self.scene.id, self.scene.kind):
            return
        self.repeatable, self.invalid = self.block, None
        if isinstance(self.block, Rest):
            self._show("rest")
            self.mark(markers.CUE, now, eyes=self.block.eyes)
            self._at(now + self.block.settle_seconds, partial(self._gather, self.block))
            return
        if not self._open:
            kinds, practice = self.block.trial_kinds, self.block.practice_trials
            trials = make_trials(kinds, self.block.trials_per_kind, self._rng, self.block.shuffle)
            self._trials = make_practice(kinds, 0 if self._responder else practice, self._rng)
            self._trials += trials
        self._open_block(now)
        self._next_trial(now)

    def shown(self, scene: int, phase: str, time: float) -> None:
        """A phase of the trial began at ``time``. Phases out of their order are ignored."""
        trial, block = self.scene.trial, self.block
        if scene != self.scene.id or not trial or not isinstance(block, Dmts):
            return
        order = [*block.phases, "response"]
        if [*self._onsets, phase] != order[: len(self._onsets) + 1]:
            return
        self._onsets[phase] = time
        self.scene = replace(self.scene, phase=phase)
        self.mark(markers.PHASE, time, phase=phase, **self._identify(trial))
        if not self._responder:
            return
        if phase != "response":
            following = partial(self.shown, scene, order[len(self._onsets)])
            self._at(time + block.phases[phase], following)
        else:
            answer, seconds = self._responder(trial, block.timeout_seconds)
            self._at(time + seconds, partial(self.respond, scene, answer))

    def respond(self, scene: int, answer: bool | None, time: float) -> None:
        """True is "same" and None a timeout. An answer counts only once the probe is over."""
        trial, words = self.scene.trial, self.protocol.words
        if (scene, "response") != (self.scene.id, self.scene.phase) or not trial:
            return
        correct, answered = answer == trial.match, answer is not None
        self.mark(
            markers.RESPONSE,
            time,
            **self._identify(trial),
            match=int(trial.match),
            answer={True: "same", False: "different", None: "timeout"}[answer],
            correct=int(correct) if answered else None,
            response_time=f"{max(0.0, time - self._onsets['response']):.4f}" if answered else None,
            sample_shapes=describe(trial.sample),
            probe_shapes=describe(trial.probe),
        )
        self._trials.pop(0)
        self.stalls = 0
        if not trial.practice:
            self._answers.append(Answer.of(self._markers[-1].fields))
            self._next_trial(time)
            return
        mistake = words.were_same if trial.match else words.were_different
        self._show("feedback", words.correct if correct else mistake, trial=trial, correct=correct)
        self._at(time + _FEEDBACK_SECONDS, self._after_feedback)

    def pause(self, now: float, reason: str) -> None:
        """Stop the clock. A trial under way is dropped, and one like it takes its place."""
        if not self.running or self.scene.kind == "paused":
            return
        if self.scene.kind == "trial":
            old = self._trials[0]
            self.mark("trial_dropped", now, **self._identify(old))
            self._trials[0] = make_trial(old.number, old.kind, old.match, self._rng, old.practice)
        self._resting.halt(now)
        self.mark(markers.PAUSE, now, reason=reason)
        self._show("paused", self.protocol.words.paused, reason=reason)

    def stall(self, now: float) -> None:
        """The display stood still. The trial begins afresh, unless that keeps happening."""
        if self.scene.kind != "trial" and self.scene.reason != NO_DISPLAY:
            return
        self.stalls += 1
        self.pause(now, STALLED)
        if self.stalls >= _MOST_STALLS:
            self._show("paused", self.protocol.words.paused, reason=STALLED)
        elif self.scene.reason == STALLED:
            self.resume(now)

    def resume(self, now: float) -> None:
        """Go on with the block where it stopped, after its instructions, or else with the next."""
        if self.scene.reason == INVALID_TASK:
            self._go_on(now)
        elif self.scene.kind == "paused":
            by_display = self.scene.reason in (NO_DISPLAY, STALLED)
            lines = [self.protocol.words.interrupted * by_display, self.block.instructions]
            self._instruct(now, "\n".join(filter(None, lines)))

    def repeat(self, now: float, name: str | None = None) -> None:
        """Begin another attempt at the ``repeatable`` block, unless another ``name`` was meant."""
        if (block := self.repeatable) and name in (None, block.name):
            self._close_block(now, "repeated")
            self.index = self.protocol.blocks.index(block)
            self.repeatable = self.invalid = None
            self._enter(now)

    def skip(self, now: float, name: str | None = None) -> None:
        """Pass over the ``skippable`` block, unless another ``name`` was meant."""
        if (block := self.skippable) and name in (None, block.name):
            facts = {"block": block.name, "kind": block.kind, "eyes": block.eyes}
            self.mark(markers.SKIP, now, **facts, attempt=self.attempt)
            self.invalid = None
            self._next_block(now, "skipped")

    def stop(self, now: float, status: str) -> None:
        """End the protocol; any ``status`` but "complete" makes the result partial."""
        if self.running:
            self._close_block(now, status)
            self.mark(markers.SESSION_END, now, status=status)
        self.repeatable = self.invalid = None
        self._show("done", self.protocol.words.done)

    def _at(self, time: float, action: _Action) -> None:
        self.deadline, self._action = time, action

    def _show(self, kind: SceneKind, text: str = "", **details: Any) -> None:
        block = None if kind == "done" else self.block
        self.scene = Scene(self.scene.id + 1, kind, text, block, **details)
        self.deadline = math.inf

    def _identify(self, trial: Trial) -> dict[str, Any]:
        place = {"block": self.block.name, "attempt": self.attempt, "trial": trial.number}
        return place | {"kind": trial.kind, "practice": int(trial.practice)}

    def _enter(self, now: float) -> None:
        self._reset()
        self._instruct(now, self.block.instructions)

    def _instruct(self, now: float, text: str) -> None:
        self._show("instructions", text)
        self.mark(markers.INSTRUCTIONS, now, block=self.block.name, attempt=self.attempt)
        if self._responder:
            self._at(now, partial(self.proceed, self.scene.id))

    def _open_block(self, now: float) -> None:
        block = self.block
        if self._open:
            self.mark(markers.RESUME, now)
        else:
            facts = {"name": block.name, "kind": block.kind, "eyes": block.eyes}
            self.mark(markers.BLOCK_START, now, **facts, attempt=self.attempt)
            self._attempts[block.name] += 1
        self._open = True

    def _close_block(self, now: float, status: str) -> None:
        if self._open:
            name = self.block.name
            self.mark(markers.BLOCK_END, now, name=name, attempt=self.attempt, status=status)
        if self.block.eyes == "closed":
            self.mark(markers.CUE, now, eyes="open")
        self._open = False
        self._resting.halt(now)

    def _gather(self, rest: Rest, now: float) -> None:
        self._open_block(now)
        self._at(self._resting.gather(rest, now), partial(self._end_rest, rest))

    def _end_rest(self, rest: Rest, now: float, status: str = "short") -> None:
        clean, needed = self._resting.clean_seconds, rest.min_seconds or rest.seconds
        if status == "short" and round(clean) < needed:
            text = (
                f"Block {rest.name} ended at its time limit with {clean:.0f} of {needed:g} s of "
                "clean signal."
            )
            self._markers.append(
                Finding("time_limit", text, round(clean)).marker(markers.WARNING, now)
            )
        self._next_block(now, status)

    def _next_block(self, now: float, status: str = "complete") -> None:
        self._close_block(now, status)
        self._go_on(now)

    def _go_on(self, now: float) -> None:
        self.repeatable = self.block
        if self.index + 1 < len(self.protocol.blocks):
            self.index += 1
            self._enter(now)
        else:
            self.mark(markers.SESSION_END, now, status="complete")
            self.repeatable = self.invalid = None
            self._show("done", self.protocol.words.done)

    def _finish_task(self, now: float) -> None:
        """One that is not valid waits for the operator, since the next block would end the chance
        to repeat it. A test of the set-up takes any answers.
        """
        self._close_block(now, "complete")
        self.invalid = None if self._responder else why_invalid(self._answers)
        if self.invalid and not self.protocol.test:
            self._show("paused", self.protocol.words.paused, reason=INVALID_TASK)
        else:
            self._go_on(now)

    def _after_feedback(self, now: float) -> None:
        if self._trials[0].practice:
            self._next_trial(now)
        else:
            self._instruct(now, self.protocol.words.practice_over)

    def _next_trial(self, now: float) -> None:
        if not self._trials:
            self._finish_task(now)
            return
        self._onsets = {}
        self._show("trial", trial=self._trials[0])
        if self._responder:
            self._at(now, partial(self.shown, self.scene.id, "between"))
