"""The ``arpe`` method's sections of the evaluation report."""

from rtmci.features.arpe import ORDER
from rtmci.report.evaluation_groups import columns_by_site, maps_section, rank_sum_section
from rtmci.training.recipe import Section
from rtmci.training.validation import Validation


def sections(validation: Validation) -> list[Section]:
    data = validation.data
    x, y = data.by_person(data.x)
    sites = [name.removeprefix("pe/") for name in data.names if name.startswith("pe/")]
    patterns = {"Entropy": "pe/{}"} | {f"a{k}": f"ar/{{}}/{k}" for k in range(1, ORDER + 1)}
    values = {title: columns_by_site(data.names, x, p, sites) for title, p in patterns.items()}
    return [
        rank_sum_section(data, note="A person's value is the mean of their windows."),
        *maps_section(sites, values, y, "Permutation entropy and autoregressive coefficients"),
    ]
