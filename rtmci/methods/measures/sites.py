"""Where on the scalp each measure is taken."""

from collections.abc import Collection

from rtmci.core.electrodes import REGIONS

_BACK = ("PO7", "PO8", "PO3", "PO4", "POz")
#: For each group, the sites to use, and those that serve on a cap with none of them.
_GROUPS = {
    "theta": (("Fz", "FCz"), ("F3", "F4"), ("AFz", "F1", "F2", "FC1", "FC2", "AF3", "AF4")),
    "alpha": (("P3", "Pz", "P4", "O1", "Oz", "O2"), _BACK, ("T5", "T6"), ("TP9", "TP10")),
    "n1": (("T5", "T6", "O1", "O2"), _BACK),
    "p3": (("CPz", "P3", "Pz", "P4"), ("CP1", "CP2", "CP3", "CP4", "POz", "PO3", "PO4")),
    # The P3 is so broad that the average reference takes most of it. These are near the mastoids.
    "p3_reference": (("T5", "T6"), ("PO7", "PO8"), ("T3", "T4")),
}


def groups(present: Collection[str]) -> dict[str, list[str]]:
    """Return the sites of each group that this cap has any for."""
    found = {}
    for name, choices in _GROUPS.items():
        for choice in choices:
            if sites := [site for site in choice if site in present]:
                found[name] = sites
                break
    return found


def measured_sites(present: Collection[str]) -> list[str]:
    """Return the sites that the measures read: those of the six regions and of the groups."""
    wanted = [*REGIONS.values(), *groups(present).values()]
    return list(dict.fromkeys(site for sites in wanted for site in sites if site in present))
