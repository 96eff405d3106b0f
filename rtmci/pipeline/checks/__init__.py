"""Every reason to give no score, to leave signal out or to warn.

The TOML files are the table: an entry for each check, under its code. The module of the same name
measures, with a function for each criterion that returns a ``Finding`` if the check fails.
"""

from rtmci.pipeline.checks.eeg import KINDS
from rtmci.pipeline.checks.inspection import Inspection
from rtmci.pipeline.checks.score import signal_problems
from rtmci.pipeline.checks.table import CHECKS, completed

__all__ = ["CHECKS", "KINDS", "Inspection", "completed", "signal_problems"]
