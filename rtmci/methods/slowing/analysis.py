"""What an evaluation of ``slowing`` says beside its figures."""

from rtmci.methods.analysis import Analysis
from rtmci.validation.nested import Validation


def _findings(validation: Validation) -> list[str]:
    return [
        "The features of slowing and the weights of its index were chosen with the public "
        "cohorts ahepa (OpenNeuro ds004504), kyiv and ancona in view. On those its figures "
        "are optimistic."
    ]


ANALYSIS = Analysis(findings=_findings)
