"""The ``arpe`` method's sections of the evaluation report."""

from rtmci.methods.analysis import (
    Analysis,
    Section,
    columns_by_site,
    maps_section,
    rank_sum_section,
)
from rtmci.methods.arpe.features import ORDER
from rtmci.methods.recipe import Recipe
from rtmci.validation.nested import Validation


def _sections(recipe: Recipe, validation: Validation) -> list[Section]:
    data = validation.data
    x, y = data.by_person(data.x)
    sites = [name.removeprefix("pe/") for name in data.names if name.startswith("pe/")]
    patterns = {"Entropy": "pe/{}"} | {f"a{k}": f"ar/{{}}/{k}" for k in range(1, ORDER + 1)}
    values = {title: columns_by_site(data.names, x, p, sites) for title, p in patterns.items()}
    return [
        rank_sum_section(data, note="A person's value is the mean of their windows."),
        *maps_section(sites, values, y, "Permutation entropy and autoregressive coefficients"),
    ]


ANALYSIS = Analysis(_sections)
