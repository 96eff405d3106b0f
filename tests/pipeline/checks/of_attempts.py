"""Cases for the checks of what the operator did with a session's blocks."""

from dataclasses import replace

from rtmci.core.markers import Marker
from tests.pipeline.checks.cases import case
from tests.pipeline.checks.of_score import MODEL, rest, scored

START, END = "block_start name=closed kind=rest eyes=closed", "block_end name=closed"
AGAIN = "instructions block=closed"


@case("block_repeated", [START, END], [START, END, AGAIN, START, END])
@case("rest_rejected", [START, END, AGAIN, START], [START, END, AGAIN])
@case("block_skipped", [START, END], [START, END, "skip block=dmts kind=dmts"])
@case("ended_before_rest", ["session_end status=complete"], ["session_end status=aborted"])
@case("display_stalled", [], ["display_stalled"])
def session(texts):
    lines = enumerate(["session_start", *texts])
    found = tuple(Marker.parse(f"rtmci/{text}", sample=64 * number) for number, text in lines)
    return scored(replace(rest(4), markers=found), MODEL)
