"""The axe accessibility check, run on a Playwright page."""

import pytest


def serious_faults(page):
    """Return what axe rates as serious or critical on the page as it now is."""
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    found = axe.run(page, options={"resultTypes": ["violations"], "iframes": False}).response
    assert found["passes"], "axe checked nothing"
    return [
        f"{fault['id']}: {node['html'][:120]} {node['failureSummary']}"
        for fault in found["violations"]
        if fault["impact"] in ("serious", "critical")
        for node in fault["nodes"]
    ]
