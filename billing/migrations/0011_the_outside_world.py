import re
import unicodedata
from typing import Any

import django.core.validators
import joyokanji
from django.db import migrations, models

# The search's spelling, as it was when the keys were first made.
HIRAGANA_TO_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
KANA = str.maketrans("ァィゥェォッャュョヮヵヶヲヰヱヂヅ", "アイウエオツヤユヨワカケオイエジズ")
KANJI = str.maketrans("嵜碕邉斎濵嶋嶌冨桒栁舘渕峯槇籠檜曽", "崎崎辺斉浜島島富桑柳館淵峰槙篭桧曾")
VARIATION = re.compile("[\ufe00-\ufe0f\U000e0100-\U000e01ef]")
DIGITS = "〇一二三四五六七八九"
KANJI_NUMBER = re.compile(f"[{DIGITS}十百]+(?=丁目|番|号|条)")
NUMBER = re.compile(r"([0-9]+)(?:丁目|番地ノ?|番|号室?|ノ(?=[0-9]))?")
JOINING = re.compile("(?<=[\u3400-\u9fff])(?:[カガケ]|[ノ之])")  # as in 霞ヶ関 and 虎ノ門
LONG_VOWEL = re.compile(
    "(?<=[オコソトノホモヨロゴゾドボポ])[ウオ]+|(?<=[ウクスツヌフムユルグズブプ])ウ+"
    "|(?<=[エケセテネヘメレゲゼデベペ])[イエ]+|(?<=[イキシチニヒミリギジビピ])イ+"
)


def fold(text: str) -> str:
    marks_joined = VARIATION.sub("", text).replace("゛", "\u3099").replace("゜", "\u309a")
    plain = unicodedata.normalize("NFKC", marks_joined).upper().translate(HIRAGANA_TO_KATAKANA)
    return str(joyokanji.convert(plain, variants=True)).translate(KANJI).translate(KANA)


def loosely(text: str) -> str:
    folded = KANJI_NUMBER.sub(lambda found: str(_number(found[0])), fold(text))
    numbered = NUMBER.sub(lambda found: f"<{int(found[1])}>", re.sub("[<>]|大?字", "", folded))
    joined = JOINING.sub(lambda found: "ノ" if found[0] in "ノ之" else "ケ", numbered)
    return LONG_VOWEL.sub("", re.sub(r"[^\w<>]|[_ー]", "", joined))


def _number(kanji: str) -> int:
    total = digits = 0
    for each in kanji:
        if each in DIGITS:
            digits = 10 * digits + DIGITS.index(each)
        else:
            total, digits = total + (digits or 1) * (10 if each == "十" else 100), 0
    return total + digits


def search_key(name: str, name_kana: str, address: str) -> str:
    return "|".join(map(loosely, (name, name_kana, *name_kana.split()[1:], address)))


def fill_search_keys(apps: Any, editor: Any) -> None:
    customers = apps.get_model("billing", "Customer").objects
    rows = customers.values_list("pk", "name", "name_kana", "address")
    keys = [(search_key(*texts), pk) for pk, *texts in rows]
    with editor.connection.cursor() as cursor:
        cursor.executemany("UPDATE billing_customer SET search_key = %s WHERE id = %s", keys)


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0010_fresh_statistics"),
    ]

    operations = [
        migrations.CreateModel(
            name="NewBranch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "bank_code",
                    models.CharField(
                        help_text="Check the codes with the bank. Customers can then choose this branch.",
                        max_length=4,
                        validators=[django.core.validators.RegexValidator("^[0-9]{4}\\Z")],
                        verbose_name="bank code",
                    ),
                ),
                ("bank_name", models.CharField(max_length=40, verbose_name="Bank")),
                (
                    "branch_code",
                    models.CharField(
                        max_length=3,
                        validators=[django.core.validators.RegexValidator("^[0-9]{3}\\Z")],
                        verbose_name="branch code",
                    ),
                ),
                ("branch_name", models.CharField(max_length=40, verbose_name="Branch")),
            ],
            options={
                "verbose_name": "new bank branch",
                "verbose_name_plural": "new bank branches",
            },
        ),
        migrations.AddField(
            model_name="cardcharge",
            name="dispute",
            field=models.CharField(blank=True, max_length=10),
        ),
        migrations.AddField(
            model_name="cardcharge",
            name="retry_on",
            field=models.DateField(null=True, verbose_name="next attempt"),
        ),
        migrations.AddField(
            model_name="customer",
            name="refused_email",
            field=models.CharField(blank=True, editable=False, max_length=254),
        ),
        migrations.AddField(
            model_name="customer",
            name="search_key",
            field=models.TextField(blank=True, editable=False),
        ),
        migrations.AlterField(
            model_name="slipreceipt",
            name="status",
            field=models.CharField(
                choices=[
                    ("reported", "Early report"),
                    ("confirmed", "Confirmed"),
                    ("cancelled", "Cancelled"),
                    ("unclear", "Not booked: ask the agent"),
                ],
                max_length=10,
                verbose_name="status",
            ),
        ),
        migrations.AddIndex(
            model_name="cardcharge",
            index=models.Index(
                condition=models.Q(("status", "open")), fields=["contract"], name="open_charges"
            ),
        ),
        migrations.AddConstraint(
            model_name="newbranch",
            constraint=models.UniqueConstraint(
                fields=("bank_code", "branch_code"), name="one_new_branch"
            ),
        ),
        migrations.RunPython(fill_search_keys, migrations.RunPython.noop),
    ]
