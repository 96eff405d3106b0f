"""Says which attempt at a block counts, and why. The entries are in attempts.toml."""

from rtmci.core.findings import Finding
from rtmci.core.timeline import Block, Timeline
from rtmci.pipeline.checks.table import CHECKS


def _outcome(timeline: Timeline, block: Block) -> Finding | None:
    attempts, counted = timeline.attempts(block.name), timeline.counting(block.name)
    if not counted:
        if block.kind == "dmts" or not attempts or attempts[-1].status == "skipped":
            return CHECKS["block_skipped"].found(block=block.title)
        return CHECKS["rest_rejected"].found(block=block.title, attempt=attempts[-1].attempt)
    if len(attempts) == 1 and not counted.repeated:
        return None
    if counted.repeated:
        why = "no later one was finished" if counted.finished else "no later one took its place"
    elif block.kind != "dmts":
        why = "the operator rejected what came before"
    elif counted.finished:
        why = "it is the last that was finished"
    else:
        why = "it is the last, and none was finished"
    practice = " Practice may have helped." * (block.kind == "dmts" and counted.attempt > 1)
    words = {"block": block.title, "why": why, "practice": practice}
    return CHECKS["block_repeated"].found(counted.attempt, None, **words)


def outcomes(timeline: Timeline) -> list[Finding]:
    """Return a finding for each block that was repeated or skipped."""
    return [found for block in timeline.met if (found := _outcome(timeline, block))]


def why_missing(timeline: Timeline, eyes: str | None, status: str) -> list[Finding]:
    """Return why a session lacks its rests with these ``eyes``, unless its protocol had none.

    ``status`` is that of the session's end.
    """
    rests = (each for each in timeline.met if each.kind == "rest" and eyes in (None, each.eyes))
    lost = (_outcome(timeline, rest) for rest in rests if not timeline.counting(rest.name))
    if (found := list(filter(None, lost))) or status == "complete":
        return found
    wanted = "the rest" + f" with eyes {eyes}" * bool(eyes)
    return [CHECKS["ended_before_rest"].found(status=status, wanted=wanted)]
