"""Temporal slowing in words, for the report and the review page."""

from rtmci.core.results import Result

_SIDES = {"left": "mostly on the left", "right": "mostly on the right", "both": "on both sides"}
#: Slowing in this share of the rest is called continuous.
_CONTINUOUS = 0.9


def bursts_sentence(result: Result) -> str | None:
    """Return how much temporal slowing there was, if it was measured."""
    if not (found := result.bursts) or "share" not in found:
        return None
    if not found["count"]:
        return "No bursts of temporal slowing were found."
    side = _SIDES[found["side"] or "both"]
    if found["share"] >= _CONTINUOUS:
        return f"Continuous, in {found['share']:.0%} of the waking rest, {side}."
    count = "1 burst" if found["count"] == 1 else f"{found['count']} bursts"
    share = f"{found['share']:.0%}" if found["share"] >= 0.01 else "under 1%"
    return f"{count} of up to {found['longest_seconds']} s, in {share} of the waking rest, {side}."
