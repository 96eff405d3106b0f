"""Packs: a cohort's features without its signal, for several clinics to pool."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rtmci.core.results import plain
from rtmci.training import pack, pack_file
from rtmci.training.cohort import LeftOut
from rtmci.training.pack_wording import pack_summary, pack_text


class Pack:
    """A cohort's features, labels and ages, which ``train`` and ``evaluate`` take as a cohort.

    It holds no signal and nobody's code, but it is still health data. Print it to see all of it.

    Attributes
    ----------
    name : str
        What reports call the clinic. It is not saved: a loaded pack has its file's name.
    left_out, warnings : list
        From ``pack``: who is not in it, and what to bear in mind. Neither is saved.

    Examples
    --------
    >>> rtmci.pack("cohort").save("north.rtpack")
    >>> rtmci.train(["north.rtpack", "south.rtpack"], positive="A", negative="C")
    """

    def __init__(
        self, content: pack.Pack, left_out: Sequence[LeftOut] = (), warnings: Sequence[str] = ()
    ) -> None:
        self._content, self.name = content, content.name
        self.left_out = [vars(each) | {"reason": str(each.reason)} for each in left_out]
        self.warnings = list(warnings)

    def __repr__(self) -> str:
        return pack_text(self._content)

    def summary(self) -> dict[str, Any]:
        """Return its method, its electrodes, and how many people have each label."""
        return pack_summary(self._content)

    def to_dict(self) -> dict[str, Any]:
        """Return all that its file holds, in JSON's types."""
        return dict(plain(pack_file.stored(self._content)))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the pack's file, and return its path."""
        pack_file.save_pack(self._content, Path(path))
        return Path(path)


def load_pack(path: str | os.PathLike[str]) -> Pack:
    """Read a pack, as ``rtmci info`` does.

    Parameters
    ----------
    path : path
        A file that ``rtmci pack`` or ``Pack.save`` wrote.

    Returns
    -------
    Pack

    Examples
    --------
    >>> print(rtmci.load_pack("north.rtpack"))
    """
    return Pack(pack_file.load_pack(Path(path)))
