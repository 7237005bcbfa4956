"""What people type for a name, a place, a bank or an address. The people are invented."""

import zipfile
from io import BytesIO

import openpyxl
import pytest
from django.core.management import CommandError

from accounts.applying.addresses import address_of, fits_postal_code
from billing.collecting.methods.forms import BankAccountForm
from billing.collecting.transfers.names import name_key
from billing.contracts.search import find_customers
from billing.models import Customer
from billing.toolkit.banks import directory
from billing.toolkit.tables.workbook import workbook_sheets
from billing.toolkit.tables.writer import write_xlsx
from tests.clerk import submit
from tests.office import BANK_ACCOUNT, TYPED_ACCOUNT

ALIKE = [
    ("address", "千代田区霞が関3-1", "霞ヶ関3-1"),
    ("address", "茅ヶ崎市見本1-1", "茅ケ崎市見本1-1"),
    ("address", "港区虎ノ門2-2", "虎の門2-2"),
    ("address", "港区海岸一丁目2番3号", "海岸1-2-3"),
    ("address", "港区海岸二十三丁目2番地の3", "海岸23-2-3"),
    ("address", "港区芝浦４－５－６", "芝浦4ー5ー6"),
    ("address", "邑楽町大字中野99番地", "邑楽町中野99"),
    ("name", "眞榮田 龍", "真栄田竜"),
    ("name", "櫻澤 惠實", "桜沢恵実"),
    ("name", "渡邉 葛\U000e0100", "渡辺葛"),
    ("name_kana", "サトウ ヨウコ", "サトー ヨーコ"),
    ("name_kana", "オオノ ケイコ", "ｵｰﾉ けーこ"),
]


def finds(field, stored, typed):
    Customer.objects.update(**{field: stored})
    return find_customers(typed).exists()


def test_a_customer_is_found_whichever_spelling_is_stored(office):
    office.contract()
    for field, one, other in ALIKE:
        short = one.removeprefix("千代田区").removeprefix("港区")
        assert finds(field, one, other), one
        assert finds(field, other, short), other
    assert finds("name_kana", "マツモト ウメ", "うめ")
    assert finds("address", "海岸1-2-3", "1-2-3")


def test_house_numbers_are_whole(office):
    office.contract()
    for stored in ("海岸12-3", "海岸1-23", "海岸11-2-3", "海岸1-2-34"):
        assert not finds("address", stored, "1-2-3"), stored
        assert not finds("address", stored, "海岸1-2-3"), stored
    assert not find_customers("・").exists()


def test_a_payer_is_folded_but_never_loosely():
    assert name_key("ｷﾞｼﾞﾕｳ ｼﾞﾛｳ") == name_key("ぎぢゅう じろう")
    assert name_key("オノ") != name_key("オオノ")


@pytest.mark.parametrize(
    ("code", "address", "fits"),
    [
        ("2530041", "神奈川県茅ケ崎市茅ケ崎9-8", True),
        ("3010004", "茨城県竜ヶ崎市馴馬町99", True),
        ("6180000", "大阪府島本町1-1", True),
        ("9638001", "福島県山形市1-1", False),  # 郡山市 is no district
        ("2530041", "神奈川県川崎市9-8", False),
    ],
)
def test_an_address_fits_its_postal_code_in_any_spelling(code, address, fits):
    assert fits_postal_code(address, code) is fits


def test_a_code_of_two_towns_fills_in_neither():
    assert (address_of("6180000"), address_of("2530041")) == ("", "神奈川県茅ヶ崎市茅ヶ崎")


def test_banks_and_branches_are_found_by_their_everyday_names(db):
    banks = {
        "PayPay銀行": "0033",
        "auじぶん銀行": "0039",
        "JA横浜": "5114",
        "横浜農業協同組合": "5114",
        "中央ろうきん": "2963",
        "よこはま銀行": "0138",
        "みずほ銀行": "0001",
    }
    assert {name: [e.code for e in directory.find_banks(name)] for name in banks} == {
        name: [code] for name, code in banks.items()
    }
    for bank, name, code in (("0001", "市ケ谷支店", "207"), ("0005", "本店営業部", "001")):
        assert [each.code for each in directory.find_branches(bank, name)] == [code]


def test_staff_add_a_bank_that_is_newer_than_our_data_and_it_is_debited(office, staff):
    typed = TYPED_ACCOUNT | {"bank": "たねび銀行", "branch": "ひかり", "account_type": "1"}
    assert "If it is new" in BankAccountForm(typed).errors["bank"][0]
    codes = {"bank_code": "0998", "branch_code": "101"}
    names = {"bank_name": "たねび銀行", "branch_name": "ひかり支店"}
    submit(staff, "/admin/billing/newbranch/add/", **codes, **names)
    form = BankAccountForm(typed)
    assert form.is_valid()
    assert [form.cleaned_data[name].code for name in ("bank", "branch")] == ["0998", "101"]
    office.first_bill(method="debit", **codes)
    assert office.request_debits("03-12").splitlines()[1][:23] == b"20998" + b" " * 15 + b"101"


@pytest.mark.parametrize("holder", ["ミホン タロウ/ハナコ", "O'NEIL MARY", "見本 太郎"])
def test_a_holder_that_no_bank_takes_is_refused_at_import(office, holder):
    with pytest.raises(CommandError):
        office.contract(payment_method="debit", **BANK_ACCOUNT | {"account_holder": holder})
    assert "account_holder" in office.messages
    assert "Banks cannot take" in office.messages


@pytest.mark.parametrize("is_shared", [True, False])
@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("海岸9-1_x000D_\n見本ハイツ201", "海岸9-1\r\n見本ハイツ201"),
        ("見本_x005F_商店", "見本_商店"),
        ("_x005F_x000D_", "_x000D_"),
        ("_xD842__xDFB7_田 x005F_", "𠮷田 x005F_"),
    ],
)
def test_a_workbooks_escapes_are_decoded_once(written, meant, is_shared):
    book = openpyxl.Workbook()
    book.active.append(["CELL"])
    book.save(plain := BytesIO())
    cell = '<c r="A1" t="s"><v>0</v></c>'
    if not is_shared:
        cell = f'<c r="A1" t="inlineStr"><is><t>{written}</t></is></c>'
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    parts = {
        "xl/worksheets/sheet1.xml": f'<worksheet xmlns="{main}"><sheetData><row r="1">{cell}'
        "</row></sheetData></worksheet>",
        "xl/sharedStrings.xml": f'<sst xmlns="{main}"><si><t>{written}</t></si></sst>',
    }
    strings = (
        '<Override PartName="/xl/sharedStrings.xml" ContentType="application/vnd.openxmlformats-'
        'officedocument.spreadsheetml.sharedStrings+xml"/></Types>'
    )
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(file := BytesIO(), "w") as saved:
        contents = {name: source.read(name).decode() for name in source.namelist()} | parts
        for name, content in contents.items():
            saved.writestr(name, content.replace("</Types>", strings))
    assert [row.cells for row in workbook_sheets(file)[0]()] == [[meant]]


def test_text_that_looks_like_an_escape_survives_our_own_workbook():
    write_xlsx(file := BytesIO(), ["name"], [["a_x000D_b"]])
    assert [row.cells for row in workbook_sheets(file)[0]()] == [["name"], ["a_x000D_b"]]
