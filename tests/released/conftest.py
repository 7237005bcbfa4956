from functools import cache

import pytest

from tests.released.opening import open_and_walk


@pytest.fixture(scope="session")
def fault_in(tmp_path_factory):
    """What went wrong in a step, if anything. Each way of opening each format is walked once."""

    @cache
    def walked(format_name, way):
        try:
            return open_and_walk(format_name, way, tmp_path_factory.mktemp(way)), None
        except AssertionError as error:
            return {}, f"{format_name} does not open by `{way}`. {error}"

    def fault_in(format_name, way, step):
        outcomes, failure = walked(format_name, way)
        return failure or outcomes[step]

    return fault_in
