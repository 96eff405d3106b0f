"""What the console says of a block's attempts, and before it repeats or skips a block."""

from typing import Any

from rtmci.core.timeline import Block, Timeline
from rtmci.pipeline.checks.attempts import outcomes
from rtmci.protocol.spec import Dmts, Rest
from rtmci.session.live import LiveSession


def _finished_task(timeline: Timeline, block: Block) -> int | None:
    """Return the number of the attempt at a task that only a finished one could replace."""
    counted = timeline.counting(block.name)
    return counted.attempt if counted and counted.finished and block.kind == "dmts" else None


def _repeating(session: LiveSession, timeline: Timeline, block: Block) -> str:
    number = len(timeline.attempts(block.name)) + 1
    if number == 1:
        return "It starts from its instructions."
    if block.kind == "rest":
        return (
            f"This will be attempt {number}. What this rest has recorded so far will not count, "
            "even if the new attempt is never finished."
        )
    if kept := _finished_task(timeline, block):
        return f"This will be attempt {number}. If it is not finished, attempt {kept} counts."
    return f"This will be attempt {number}, with new trials. The answers so far will not count."


def _skipping(session: LiveSession, timeline: Timeline, block: Block) -> str:
    if kept := _finished_task(timeline, block):
        return f"Attempt {kept} was finished, and still counts."
    scorer = session.pipeline.scorer_of(block)
    needed = f" The model {scorer.model.name} takes it, and may give no score." if scorer else ""
    lost = " What it has recorded will not count." * bool(timeline.open)
    return f"The result will say that it was skipped.{lost}{needed}"


def _label(timeline: Timeline, name: str, upcoming: bool) -> str | None:
    if name in timeline.skipped and not timeline.counting(name):
        return "skipped"
    counted = timeline.counting(name)
    if upcoming:
        number = len(timeline.attempts(name)) + (not timeline.open)
        return f"attempt {number}" if number > 1 else None
    repeated = counted and (counted.repeated or counted.attempt > 1)
    return f"attempt {counted.attempt} counts" if counted and repeated else None


def _block(planned: Rest | Dmts) -> Block:
    return Block(planned.name, planned.kind, planned.eyes)


def controls(session: LiveSession) -> dict[str, Any]:
    """Return the dialogs to ``repeat`` and ``skip``, ``labels`` by block, and ``outcomes``."""
    timeline, found = session.pipeline.router.timeline, dict[str, Any]()
    offers = ("repeat", session.repeatable, _repeating), ("skip", session.skippable, _skipping)
    for order, planned, consequence in offers:
        found[order] = planned and {
            "block": planned.name,
            "title": f"{order.capitalize()} {_block(planned).title}?",
            "text": consequence(session, timeline, _block(planned)),
        }
    found["labels"] = {
        block.name: _label(timeline, block.name, block is session.skippable)
        for block in session.plan.protocol.blocks
    }
    return found | {"outcomes": outcomes(timeline)}
