"""The demo's company and customers. All of them are invented."""

from dataclasses import dataclass

from django.utils.translation import gettext_lazy as _

COMPANY = {
    "name": "たねび見本ガス株式会社",
    "postal_code": "1000001",
    "address": "東京都千代田区見本町1-2-3",
    "registration_number": "T9234567890123",
    "phone": "0120-000-000",
    "emergency_phone": "0120-000-119",
    "email": "billing@tanebi.example",
    "retail_licence": "ガス小売事業者 たねび見本ガス株式会社（登録番号 X0000）",
    "enquiry_hours": "平日 9:00～17:00",
    "terms_url": "https://tanebi.example/terms",
    "privacy_url": "https://tanebi.example/privacy",
    "is_fictitious": True,
    "name_kana": "タネビミホンガス(カ",
    "bank_code": "0001",
    "branch_code": "001",
    "account_type": "1",
    "account_number": "0000000",
    "debit_client_code": "0000012345",
    "transfer_client_code": "0000054321",
    "plans_on_sale": None,
    "slip_issuer_code": "912345",
    "slip_client_code": "00001",
}
PASSWORD = "tanebi-demo"
STAFF_EMAIL = "staff@example.com"
LOGINS = (
    ("demo1@example.com", _("Pays by slip, with the 253 and 220 yen fees")),
    ("demo2@example.com", _("Floor heating plan with a discount, a paper notice and d POINTs")),
    ("demo4@example.com", _("Small bills, carried over every other month")),
    ("demo7@example.com", _("Was out at two readings, so usage was estimated")),
    ("demo9@example.com", _("Paid too much, and is in credit")),
    ("demo16@example.com", _("A direct debit failed, so a slip went out with its fees")),
    ("demo18@example.com", _("Has stopped paying, and has been warned of a cut-off")),
    ("demo19@example.com", _("Sometimes pays late, with interest, and has left a deposit")),
    ("demo21@example.com", _("Had a misread meter, and received corrections")),
    (STAFF_EMAIL, _("Staff, for the admin")),
    (
        "billing@example.com",
        _("A clerk with one role. There are also support@, pricing@ and auditor@"),
    ),
)


@dataclass(frozen=True)
class Household:
    name: str
    kana: str
    plan: str
    method: str
    winter_usage: int  # m³ in the coldest month
    option: str = ""
    paper_notice: bool = False
    story: str = ""  # what happens to its meter: see `files._meter_story`
    habit: str = ""  # how it pays: see `outside`


HOUSEHOLDS = (
    Household("髙橋 花子", "タカハシ ハナコ", "docomo-tokyo-general", "slip", 96),
    Household("山﨑 一郎", "ヤマサキ イチロウ", "docomo-tokyo-danran", "debit", 135, "set", True),
    Household("𠮷田 京子", "ヨシダ キョウコ", "docomo-gunma-enefarm", "card", 150, "floor"),
    Household("佐藤 翔", "サトウ ショウ", "docomo-tokyo-general", "debit", 18),
    Household("鈴木 美咲", "スズキ ミサキ", "docomo-tokyo-ecowill", "carrier", 110),
    Household("伊藤 健", "イトウ ケン", "docomo-tokyo-yuttari", "card", 70, paper_notice=True),
    Household("渡辺 陽菜", "ワタナベ ヒナ", "tokyogas-tokyo-general", "card", 64, story="absent"),
    Household("中村 誠", "ナカムラ マコト", "docomo-tokyo-enefarm", "carrier", 160, "set"),
    Household("小林 結衣", "コバヤシ ユイ", "docomo-gunma-general", "slip", 44, habit="overpaid"),
    Household("加藤 大輔", "カトウ ダイスケ", "docomo-gunma-danran", "debit", 120, "bath"),
    Household("松本 さくら", "マツモト サクラ", "docomo-gunma-ecowill", "card", 125),
    Household("井上 隆", "イノウエ タカシ", "docomo-gunma-yuttari", "carrier", 62),
    Household("木村 葵", "キムラ アオイ", "docomo-tokyo-danran", "card", 105, "eco"),
    Household("林 直樹", "ハヤシ ナオキ", "docomo-tokyo-general", "carrier", 52, story="exchange"),
    Household("清水 真理", "シミズ マリ", "docomo-tokyo-general", "card", 40, story="move_in"),
    Household(
        "森 悠人", "モリ ユウト", "docomo-tokyo-enefarm", "debit", 240, "bath", habit="bounced"
    ),
    Household("池田 千尋", "イケダ チヒロ", "docomo-gunma-general", "debit", 75, story="move_out"),
    Household("橋本 亮", "ハシモト リョウ", "docomo-tokyo-danran", "slip", 115, habit="unpaid"),
    Household("田中 実", "タナカ ミノル", "tokyogas-gunma-general", "slip", 58, habit="late"),
    Household("阿部 恵", "アベ メグミ", "tokyogas-gunma-general", "debit", 82, story="backwards"),
    Household(
        "石川 拓也", "イシカワ タクヤ", "tokyogas-tokyo-general", "debit", 66, story="misread"
    ),
    Household("前田 由美", "マエダ ユミ", "tokyogas-tokyo-general", "slip", 8),
    Household("藤田 修", "フジタ オサム", "tokyogas-tokyo-general", "card", 48, story="spike"),
    Household("岡田 凛", "オカダ リン", "tokyogas-gunma-minami-general", "debit", 54),
    Household(
        "後藤 浩", "ゴトウ ヒロシ", "tokyogas-gunma-minami-general", "slip", 72, story="unread"
    ),
    Household(
        "有限会社みほん食堂", "ミホンショクドウ", "tokyogas-tokyo-business", "debit", 680, "debit"
    ),
    Household("みほん湯", "ミホンユ", "tokyogas-tokyo-business", "slip", 1150),
    Household("みほん歯科医院", "ミホンシカイイン", "ci-tokyo-general", "debit", 60),
    Household("みほん歯科技工所", "ミホンシカギコウショ", "ci-tokyo-general", "card", 90),
    Household(
        "みほんデンタルクリニック", "ミホンデンタルクリニック", "ci-tokyo-general", "slip", 35
    ),
)
