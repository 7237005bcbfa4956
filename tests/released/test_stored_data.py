"""Today's code opens each release's data, and carries on with it. The steps are in `walk.py`."""

import pytest

from tests.released import FORMATS, part
from tests.released.opening import WAYS

CASES = [
    pytest.param(name, way, step.__name__, marks=pytest.mark.xdist_group(f"{name}-{way}"))
    for name in FORMATS
    for way in WAYS
    for step in part(name, "walk").STEPS
]


@pytest.mark.parametrize(("format_name", "way", "step"), CASES)
def test_released_data_opens_whole(fault_in, format_name, way, step):
    if fault := fault_in(format_name, way, step):
        pytest.fail(fault, pytrace=False)
