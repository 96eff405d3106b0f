"""Writes docs/checks.md from the table in rtmci/pipeline/checks.

Run ``python tools/checks_page.py`` after changing an entry.
"""

from pathlib import Path
from textwrap import fill

from rtmci.pipeline.checks import CHECKS
from rtmci.pipeline.checks.table import Check

_HEAD = """\
# Why there is no score, and what a warning means

<!-- Written by tools/checks_page.py. Edit rtmci/pipeline/checks/*.toml instead. -->

A result's `checks` has a code for every reason and warning. Find it below, under what to do about
it. A **bold** code gives no score; the others warn, or say what was left out. The
[table's files](../rtmci/pipeline/checks) give the reason for each limit.

A test signal is scored in spite of these checks. A check of the EEG that over a quarter of a
model's training recordings failed only warns. A model from before `interference`, `tension` and
`parts_disagree` existed keeps its score.
"""


def _line(check: Check) -> str:
    code = f"**`{check.code}`**" if check.effect == "no score" else f"`{check.code}`"
    return fill(f"- {code}: {check.condition}.", 119, subsequent_indent="  ") + "\n"


def page() -> str:
    """Return the page, with the checks grouped by their remedy."""
    groups: dict[str, str] = {}
    for check in CHECKS.values():
        groups[check.remedy] = groups.get(check.remedy, "") + _line(check)
    return "\n".join([_HEAD, *(f"#### {remedy}\n\n{lines}" for remedy, lines in groups.items())])


if __name__ == "__main__":
    (Path(__file__).parents[1] / "docs" / "checks.md").write_text(page(), "utf-8", newline="\n")
