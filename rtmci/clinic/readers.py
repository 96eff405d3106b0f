"""Says who can read a records folder. rtmci encrypts nothing, and sets no permissions there."""

import os
import stat
from pathlib import Path

from rtmci.clinic.location import cloud_of


def _accounts(root: Path) -> str:
    if os.name != "posix":
        if root.is_relative_to(Path.home().resolve()):
            return "this user and the computer's administrators, unless it has been shared"
        return "whoever its Security tab in Explorer allows, which as a rule is every user"
    import grp

    own, above = root.stat(), [parent.stat() for parent in root.parents]
    if own.st_mode & stat.S_IXOTH and all(each.st_mode & stat.S_IXOTH for each in above):
        return "every user of this computer"
    gates = [each for each in (own, *above) if not each.st_mode & stat.S_IXOTH]
    if not all(each.st_mode & stat.S_IXGRP for each in gates):
        return "its owner and the computer's administrators"
    try:
        group = grp.getgrgid(gates[0].st_gid).gr_name
    except KeyError:
        group = str(gates[0].st_gid)
    return f"its owner, the group {group} and the computer's administrators"


def who_can_read(root: Path) -> str:
    """Return it in a sentence or two, as far as this computer can tell."""
    cloud = cloud_of(root)
    return (
        f"The records are not encrypted. They can be read by {_accounts(root.resolve())}, and by "
        "anyone who has the drive or, on a network, the share."
        + (f" Copies go to {cloud}." if cloud else "")
    )
