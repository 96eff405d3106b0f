"""Says which attempt at a block counts, and why. The entries are in attempts.toml."""

from collections.abc import Callable

from rtmci.core.findings import Finding
from rtmci.core.timeline import Block, Timeline
from rtmci.pipeline.checks.table import CHECKS


def _outcome(timeline: Timeline, block: Block) -> Finding | None:
    attempts, counted = timeline.attempts(block.name), timeline.counting(block.name)
    skipped = block.name in timeline.skipped
    if not counted and skipped:
        return CHECKS["block_skipped"].found(block=block.title)
    if not counted:
        return CHECKS["rest_rejected"].found(block=block.title, attempt=attempts[-1].attempt)
    if len(attempts) == 1 and not counted.repeated:
        return None
    if counted.repeated:
        why = "no later one was finished" if counted.finished else "no later one took its place"
    elif block.kind != "dmts":
        why = "the operator rejected what came before"
    elif counted.finished:
        why = "it is the last that was finished. Practice may have helped"
    else:
        why = "it is the last, and none was finished"
    return CHECKS["block_repeated"].found(block=block.title, attempt=counted.attempt, why=why)


def outcomes(timeline: Timeline) -> list[Finding]:
    """Return a finding for each block that was repeated or skipped."""
    return [found for block in timeline.met if (found := _outcome(timeline, block))]


def why_missing(
    timeline: Timeline, takes: Callable[[Block], bool], wanted: str, status: str
) -> list[Finding]:
    """Return why a session lacks the rests that a model ``takes``, unless its protocol had none.

    ``wanted`` names those rests, and ``status`` is that of the session's end.
    """
    lost = (block for block in timeline.met if takes(block) and not timeline.counting(block.name))
    found = list(filter(None, (_outcome(timeline, block) for block in lost)))
    if not found and status != "complete":
        return [CHECKS["ended_before_rest"].found(status=status, wanted=wanted)]
    return found
