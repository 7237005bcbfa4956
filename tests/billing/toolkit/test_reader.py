import re
import zipfile
from datetime import date
from io import BytesIO

import openpyxl
import pytest

from billing.contracts.columns import SUPPLY_POINT, dial
from billing.toolkit.tables import cells, dates, sheets
from billing.toolkit.tables.errors import FileError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.reader import Table

COLUMNS = (
    SUPPLY_POINT,
    Column("name", cells.proper_name(20), "氏名"),
    Column("date", dates.day, "検針日"),
    Column("reading", dial, "指針", default=None, always_present=True),
)
POINT = "00100000000000001"
HEADER, ROW = "supply_point,name,date,reading", f"{POINT},髙橋 ハナコ,2026-02-10,1142"
CLEAN = f"{HEADER}\n{ROW}\n"
VALUES = {"supply_point": POINT, "name": "髙橋 ハナコ", "date": date(2026, 2, 10), "reading": 1142}


def read(content):
    problems = []
    table = Table(BytesIO(content.encode() if isinstance(content, str) else content), COLUMNS)
    return [row.values for row in table.rows(problems.append)], [str(p) for p in problems]


def workbook(*sheets_of_rows):
    book = openpyxl.Workbook()
    for rows in sheets_of_rows:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file := BytesIO())
    return file.getvalue()


def with_calculated_result(content, value):
    """As Excel saves a formula. openpyxl itself writes no result."""
    source, out = zipfile.ZipFile(BytesIO(content)), BytesIO()
    with zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            target.writestr(
                name, re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % value, source.read(name))
            )
    return out.getvalue()


SHEET = [HEADER.split(","), list(VALUES.values())]
WITH_FORMULA = workbook([SHEET[0], [*SHEET[1][:3], "=1100+42"]])
SAVED_AS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp932")
    },
    "CRLF and an end mark": CLEAN.replace("\n", "\r\n") + "\x1a",
    "CR": CLEAN.replace("\n", "\r"),
    "no last line break": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "Japanese headings": (
        f'備考,指針（㎥）,検針日,氏名 *,供給地点特定番号\n,"1,142",R8.2.10,髙橋　ハナコ,{POINT}\n'
    ),
    "a row of units": f"{HEADER}\n－,,,（㎥）\n{ROW}\n",
    "headings in another case": f"Supply Point,NAME, Date ,Reading\n{ROW}\n",
    "title, blanks and totals": (
        f"2月分 検針一覧\n検針日,2026/2/10\n\n{HEADER}\n,,,\n{ROW}\n\n合　計,,,1142\n"
    ),
    "last month's reading beside it": f"指針(前回),{HEADER}\n1100,{ROW}\n",
    "a subtotal and a footnote": f"{CLEAN}2月計,,,1142\n1件,合計金額,,\n※ 速報値です\n",
    "a comma after each row": f"{HEADER}\n{ROW},\n",
    "a header on each page": f"{CLEAN}{HEADER}\n",
    "xlsx": workbook([["表紙"]], [["検針一覧"], [], *SHEET, ["合計", None, None, "=SUM(D4:D4)"]]),
    "xlsx formula": with_calculated_result(WITH_FORMULA, 1142),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_each_gives_the_clean_files_result(content):
    assert read(content) == ([VALUES], [])


def test_euc_jp_is_not_misread_as_cp932():
    assert read(CLEAN.replace("髙", "高").encode("euc_jp"))[0][0]["name"] == "高橋 ハナコ"


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (CLEAN.replace("1142", "1,142"), "row 2, column 5: The row has more cells"),
        (CLEAN[:-12], "row 2, column 3: The row ends here"),
        (CLEAN.replace(",1142", ""), "row 2, column 3: The row ends here"),
        (f"{HEADER},備考\n{ROW[:-4]}1,142,\n", "row 2, column 6: The row has more cells"),
        (f"題\n\n{HEADER}\n{ROW[:-4]}x\n", "row 4, column reading: 'x' is not a number"),
        (WITH_FORMULA, "row 2, column reading: '#NOT-CALCULATED'"),
        (
            workbook([SHEET[0], [int(POINT), *SHEET[1][1:]]]),
            "row 2, column supply_point: A spreadsheet",
        ),
    ],
    ids=range(7),
)
@pytest.mark.django_db
def test_a_damaged_row_is_reported(content, problem):
    rows, [reported] = read(content)
    assert rows == []
    assert reported.startswith(problem)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (f"{ROW}\n", "No header row"),
        ("supply_point,name,date\n", "lacks the columns reading"),
        (f"{HEADER},指針\n", "more than one column for reading"),
        (f'{CLEAN}"{ROW}\n{ROW}\n', "Row 3 cannot be split"),
        (CLEAN + "x" * 200_000, "too long"),
        (CLEAN.encode() + b"\x81\x00\n", "Line 3 is not"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "xls or password"),
        (workbook(SHEET)[:-100], "damaged"),
        (workbook(SHEET, SHEET), "More than one sheet"),
    ],
    ids=range(10),
)
def test_a_file_that_cannot_be_read_is_refused(content, cause):
    with pytest.raises(FileError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("limit", "content", "cause"),
    [
        ("MAX_FILE_BYTES", CLEAN.encode(), "larger than"),
        ("MAX_ROWS", CLEAN.encode() * 20, "more than 10 rows"),
        ("MAX_UNPACKED_BYTES", workbook(SHEET), "unpacks to more than"),
    ],
    ids=range(3),
)
def test_past_a_limit_no_row_is_read(monkeypatch, limit, content, cause):
    monkeypatch.setattr(sheets, limit, 10)
    with pytest.raises(FileError, match=cause):
        Table(BytesIO(content), COLUMNS)
