import pytest


@pytest.fixture
def two_bills(office, travel):
    """4,969 yen due on 12 March, and 6,274 yen due on 9 April."""
    travel("03-15")
    office.first_bill()
    office.read("03-10 1070")
    office.bill("03-10")
    return office
