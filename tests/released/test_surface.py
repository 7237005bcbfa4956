"""Nothing in a release's `surface.txt` has gone, moved or come to be required."""

import pytest

from tests.released import FORMATS
from tests.released.surface import SECTIONS

CASES = [
    pytest.param(name, section, marks=pytest.mark.xdist_group(f"{name}-migrate"))
    for name in FORMATS
    for section in SECTIONS
]


@pytest.mark.parametrize(("format_name", "section"), CASES)
def test_programs_written_against_a_release_still_work(fault_in, format_name, section):
    if fault := fault_in(format_name, "migrate", section):
        pytest.fail(fault, pytrace=False)
