"""Slips of the hand that must do no lasting harm."""

from io import BytesIO

import openpyxl
import pytest
from django.contrib import admin
from django.core.management import CommandError

from billing.admin.toolkit.base import admin_url
from billing.models import Customer
from billing.toolkit.tables import cells
from billing.toolkit.tables.errors import CellError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.reader import Table
from billing.toolkit.tables.writer import write_xlsx
from tests.clerk import change_page, submit, words

NO_CHARACTERS = ["\uffff", "\ufffe", "\ufdd0", "\U0001ffff"]


def test_comparing_a_file_with_no_rows_fails(office):
    path = office.folder / "theirs.csv"
    path.write_text("supply_point,end,amount\n")
    with pytest.raises(CommandError, match="no rows"):
        office.command("compare_bills", path)


@pytest.mark.parametrize("code", [*NO_CHARACTERS, "\ud842"], ids=ascii)
def test_a_code_that_is_no_character_is_refused_in_a_cell(code):
    with pytest.raises(CellError):
        cells.proper_name(60)(f"見本町{code}1-1")


def test_it_is_refused_in_an_import_and_in_the_admin(office, staff):
    with pytest.raises(CommandError):
        office.contract(address="見本町\uffff1-1")
    office.contract()
    page = submit(staff, change_page(Customer.objects.get()), address="見本町\uffff1-1")
    assert "a character that we cannot use" in words(page)
    assert "\uffff" not in Customer.objects.get().address


def test_a_workbook_opens_and_keeps_whatever_was_stored():
    texts = [f"a{code}b" for code in (*NO_CHARACTERS, "\x01", "_x0041_", "𠮷")]
    write_xlsx(file := BytesIO(), ["text"], [[each] for each in texts])
    assert openpyxl.load_workbook(file).active["A2"].value == "a_xFFFF_b"
    file.seek(0)
    rows = Table(file, [Column("text", str, "")]).rows(pytest.fail)
    assert [row.values["text"] for row in rows] == texts


def test_no_search_is_too_long_for_any_list(office, staff):
    request = staff.get("/admin/").wsgi_request
    for model, page in admin.site._registry.items():
        if page.get_search_fields(request):
            url = admin_url(model, "changelist")
            too_long = staff.get(url, {"q": " ".join(map(str, range(1000)))})
            assert "Search for at most 254 characters" in words(too_long), url
            longest = " ".join(chr(0x4E00 + each) for each in range(127))
            assert staff.get(url, {"q": longest}).status_code == 200
