"""The columns of a contracts file. Other files borrow the identifiers."""

import re

from django.utils.translation import gettext_noop as _

from billing.contracts.areas.importers import DISTRICT
from billing.contracts.models import METER_DIGITS_RANGE, is_supply_point
from billing.rules.basics.rounding import cut_to_cubic_metres
from billing.tariffs.columns import OPTION, PLAN
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.sheets import Cell

_dial_position = cells.number(0, 999_999_999)


def dial(cell: Cell) -> int:
    """The terms don't read a meter's fractions."""
    return cut_to_cubic_metres(_dial_position(cell))


def _supply_point(cell: Cell) -> str:
    if isinstance(cell, str) and len(cell) == 17 and cell.isascii() and cell.isdigit():
        return cell
    value = cells.code(cell).upper()
    if not is_supply_point(value):
        if isinstance(cell, int | float):
            raise cells.lost_digits(cells.tidy(cell))
        message = _(
            "'%(value)s' is not a supply point number of 17 digits. "
            "If a spreadsheet dropped its leading zeros, format the column as text. "
            "A company with numbers of its own allows them in its settings."
        )
        typed = _("A supply point number has 17 digits. Check it against your meter slip or bill.")
        raise CellError(message, value=cells.tidy(cell)).on_a_form(typed)
    return value


def _customer_number(cell: Cell) -> str:
    value = cells.code(cell).upper()
    if not re.fullmatch("[0-9A-Z]{1,20}", value):
        message = _("'%(value)s' is not a customer number of up to 20 digits and letters.")
        raise CellError(message, value=cells.tidy(cell))
    return value


def _postal_code(cell: Cell) -> str:
    value = cells.digits(7)(cell)
    # The lowest code is 001-0000, and a code that kept its hyphen has kept its zeros too.
    was_text = not cells.plain(cell).isdigit()
    if value.startswith("000") or (was_text and len(cells.code(cell)) != 7):
        raise CellError(_("'%(value)s' is not a postal code."), value=cells.tidy(cell))
    return value


def typed_postal_code(cell: Cell) -> str:
    """On a form, where no spreadsheet has dropped a zero and a short code is a slip."""
    if len(cells.code(cell)) != 7:
        raise CellError(_("A postal code has 7 digits."))
    return _postal_code(cell)


def name_kana(cell: Cell) -> str:
    value = cells.kana(120)(cell)
    if re.search("[\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff]", value):
        raise CellError(_("Write this in kana, without kanji."))
    return value


def mobile_line(cell: Cell) -> str:
    value = cells.digits(11)(re.sub(r"^\+810?", "0", re.sub(r"[()]", "", cells.code(cell))))
    if not re.fullmatch("0[2-9]0[0-9]{8}", value):
        raise CellError(_("'%(value)s' is not a mobile number."), value=cells.tidy(cell))
    return value


def phone(cell: Cell) -> str:
    value = re.sub(r"[()]", "", cells.code(cell))
    value = re.sub(r"^\+810?", "0", value)
    if isinstance(cell, int | float) or re.fullmatch("[1-9][0-9]{8,9}", cells.plain(cell)):
        value = f"0{value}"  # a spreadsheet has dropped it
    if not re.fullmatch("0[1-9][0-9]{8}|0[2-9]0[0-9]{8}", value):
        raise CellError(_("'%(value)s' is not a phone number."), value=cells.tidy(cell))
    return value


def typed_phone(cell: Cell) -> str:
    """On a form, where a mobile number with a digit left out can still be put right."""
    value = phone(cell)
    if re.fullmatch("0[5789]0[0-9]{7}", value):
        raise CellError(_("A number that starts with %(start)s has 11 digits."), start=value[:3])
    return value


def street_address(cell: Cell) -> str:
    value = cells.proper_name(120)(cell)
    if not re.search(r"\d|[一二三四五六七八九十〇](丁目|番|号)|無番地|番外地", value):
        raise CellError(_("Add the block, number, building and room."))
    return value


CUSTOMER_NUMBER = Column("customer_number", _customer_number, "お客さま番号 お客様番号 顧客番号")
SUPPLY_POINT = Column("supply_point", _supply_point, "供給地点特定番号 供給地点番号 地点番号")
POSTAL_CODE = Column("postal_code", _postal_code, "郵便番号 〒")
METER_DIGITS = Column(
    "meter_digits", cells.whole(*METER_DIGITS_RANGE), "桁数 メーター桁数", default=None
)
START_KINDS = {
    "switch": "switch 切替 他社からの切替 切り替え スイッチング",
    "move_in": "move_in 入居 転入 開栓 新規",
}
METHODS = {
    "slip": "slip 払込票 払込 払込み 払込書 請求書 コンビニ コンビニ払い",
    "debit": "debit 口座振替 口振",
    "card": "card カード クレジットカード クレジット クレジットカード払い",
    "carrier": "carrier 携帯合算 携帯電話料金と合算 携帯電話料金合算 回線合算",
}
ACCOUNT_TYPES = {"1": "1 普通 普通預金", "2": "2 当座 当座預金", "3": "3 納税準備", "9": "9 その他"}

COLUMNS = (
    CUSTOMER_NUMBER,
    Column(
        "name",
        cells.proper_name(60),
        "氏名 氏名・名称 お名前 名前 契約者名 ご契約者名 お客さま名 お客様名",
    ),
    Column(
        "name_kana",
        cells.kana(120),
        "フリガナ ふりがな カナ 氏名カナ カナ氏名 氏名(カナ) 氏名(フリガナ)",
    ),
    Column("email", cells.email, "メール メールアドレス Eメール", default=""),
    Column("phone", phone, "電話番号 電話 連絡先", default=""),
    POSTAL_CODE,
    Column("address", cells.proper_name(120), "住所 ご住所 使用場所 ご使用場所"),
    Column("billing_name", cells.proper_name(60), "請求先名 送付先名", default=""),
    Column("billing_postal_code", _postal_code, "請求先郵便番号 送付先郵便番号", default=""),
    Column("billing_address", cells.proper_name(120), "請求先住所 送付先住所", default=""),
    SUPPLY_POINT,
    PLAN,
    OPTION,
    Column("start_date", dates.day, "開始日 適用開始日 供給開始日 使用開始日 契約開始日"),
    Column("accepted_on", dates.day, "承諾日 申込承諾日 契約成立日", default=None),
    Column("contracted_on", dates.day, "当初契約日 当初供給開始日", default=None),
    Column("start_kind", cells.Choice(START_KINDS), "開始区分 開始種別 開始理由"),
    Column("start_reading", dial, "開始指針 開始時指針 初回指針"),
    METER_DIGITS,
    Column("meter_serial", cells.text(30), "メーター番号 計器番号 メーター製造番号", default=""),
    Column("contracted_flow", cells.whole(1, 10**6), "契約最大流量 契約流量", default=None),
    DISTRICT,
    Column("virtual_account", cells.digits(7), "振込専用口座 仮想口座 バーチャル口座", default=""),
    Column("payment_method", cells.Choice(METHODS), "支払方法 支払い方法 お支払方法 お支払い方法"),
    Column(
        "paper_notice",
        cells.yes_or_no,
        "案内書 案内書発行 書面通知 紙の案内 紙の案内書を希望",
        default=False,
        hints="案内書",
    ),
    Column("carry_over", cells.yes_or_no, "翌月合算 合算請求 繰越", default=True),
    Column("bank_code", cells.digits(4), "銀行コード 金融機関コード 銀行番号", default=""),
    Column("branch_code", cells.digits(3), "支店コード 支店番号 店番", default=""),
    Column("account_type", cells.Choice(ACCOUNT_TYPES), "預金種目 預金種別 口座種別", default=""),
    Column("account_number", cells.digits(7), "口座番号", default=""),
    Column("account_holder", cells.kana(120), "口座名義 口座名義人 預金者名", default=""),
    Column("card_reference", cells.text(200), "カード参照 カード参照番号", default=""),
    Column("line_number", mobile_line, "回線番号 特定回線 携帯電話番号", default=""),
)
