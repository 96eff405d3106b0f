import pytest

from tools.benchmark import NAMES, PAGE, with_rows


@pytest.mark.parametrize("name", NAMES)
def test_each_benchmark_replaces_its_own_rows_of_the_page_and_no_others(name):
    page, row = PAGE.read_text("utf-8"), f"| `{name}` | work | peer | 1 s |"
    others = [line for line in page.splitlines() if not line.startswith(f"| `{name}` |")]
    changed = with_rows(page, name, [row]).splitlines()
    changed.remove(row)
    assert changed == others
