import pytest


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path_factory):
    """An erasure empties the features' cache, which the other tests share."""
    monkeypatch.setenv("RTMCI_CACHE", str(tmp_path_factory.getbasetemp() / "clinic-cache"))
