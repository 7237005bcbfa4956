"""Give the editions that format 1 stored the rules that had no key then. No price changes.

An edition takes them from the shipped plan of its name, or else from the shipped terms whose
articles it cites. Any other keeps the defaults.
"""

import hashlib
import json
from typing import Any

from django.db import migrations

Content = dict[str, Any]

CI: Content = {
    "ending": {
        "at_next_reading": True,
        "skips_reading_before_switch": False,
        "transfer_grounds": ["relative", "heir", "successor", "merger"],
    },
    "notices": {
        "usage_by_post": False,
        "final_bill_on_paper": False,
        "start_of_supply": True,
        "working_days_before_new_terms": 10,
    },
}
DOCOMO: Content = {
    "ending": {
        "late_notice_ends": "day_use_stopped",
        "at_next_reading": True,
        "non_payment": "ends_contract",
        "transfer_grounds": ["relative", "heir", "line"],
    },
    "notices": {
        "usage_by_post": False,
        "final_bill_on_paper": True,
        "start_of_supply": False,
        "working_days_before_new_terms": 0,
    },
}
TOKYO_GAS: Content = {
    "ending": {"transfer_grounds": ["relative", "heir", "successor", "merger"]},
    "notices": {
        "usage_by_post": True,
        "final_bill_on_paper": False,
        "start_of_supply": False,
        "working_days_before_new_terms": 0,
    },
    "inner_pipe_work": True,
}
BY_PLAN = {
    "ci-tokyo-general": CI,
    **{
        f"docomo-{area}-{plan}": DOCOMO
        for area in ("gunma", "tokyo")
        for plan in ("danran", "ecowill", "enefarm", "general", "yuttari")
    },
    "tokyogas-gunma-general": TOKYO_GAS,
    "tokyogas-gunma-minami-general": TOKYO_GAS,
    "tokyogas-tokyo-business": TOKYO_GAS,
    "tokyogas-tokyo-general": TOKYO_GAS,
}
BY_ARTICLES = [
    (
        {
            "tables": "選択約款 別表第2",
            "fuel": "選択約款 5",
            "proration": "基本約款 18(3)・別表第3",
            "outage": "基本約款 18(3)⑥・別表第4",
            "discount": "",
            "total": "基本約款 18(1)(6)",
            "heat": "基本約款 19(3)・別表第5",
            "waiver": "基本約款 19(4)",
            "tax": "選択約款 別表第1(3)",
        },
        CI,
    ),
    (
        {
            "tables": "重要事項説明 料金表",
            "fuel": "供給約款 19",
            "proration": "供給約款 18(3)・別表第5",
            "outage": "供給約款 18(3)⑥・別表第6",
            "discount": "重要事項説明 割引制度・料金表",
            "total": "供給約款 18(1)(6)",
            "heat": "供給約款 20(3)・別表第7",
            "waiver": "供給約款 20(4)",
            "tax": "供給約款 別表第4 2(3)",
        },
        DOCOMO,
    ),
    (
        {
            "tables": "選択約款 別表第2",
            "fuel": "選択約款 8",
            "proration": "供給約款 24(3)・別表第7",
            "outage": "供給約款 24(3)⑥・別表第8",
            "discount": "選択約款 7・別表第3",
            "total": "選択約款 別表第1(1)",
            "heat": "供給約款 26(3)・別表第9",
            "waiver": "供給約款 26(4)",
            "tax": "選択約款 別表第1(3)",
        },
        TOKYO_GAS,
    ),
    (
        {
            "tables": "供給約款 別表第6",
            "fuel": "供給約款 25",
            "proration": "供給約款 24(3)・別表第7",
            "outage": "供給約款 24(3)⑥・別表第8",
            "discount": "",
            "total": "供給約款 24(1)(6)",
            "heat": "供給約款 26(3)・別表第9",
            "waiver": "供給約款 26(4)",
            "tax": "供給約款 別表第6 2(3)",
        },
        TOKYO_GAS,
    ),
]


def completed(content: Content) -> Content:
    alike = (keys for articles, keys in BY_ARTICLES if articles == content["articles"])
    return _merged(content, BY_PLAN.get(content["plan"]) or next(alike, {}))


def _merged(content: Content, newer: Content) -> Content:
    whole = dict(content)
    for key, value in newer.items():
        if key not in content:
            whole[key] = value
        elif isinstance(value, dict):
            whole[key] = _merged(content[key], value)
    return whole


def add_keys(apps: Any, editor: Any) -> None:
    editions = apps.get_model("billing", "TariffEdition").objects
    for pk, content in [*editions.values_list("pk", "content")]:
        if (whole := completed(content)) != content:
            digest = hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest()
            editions.filter(pk=pk).update(content=whole, digest=digest)
    drafts = apps.get_model("billing", "EditionDraft").objects
    for pk, content in [*drafts.values_list("pk", "content")]:
        drafts.filter(pk=pk).update(content=completed(content))


class Migration(migrations.Migration):
    dependencies = [("billing", "0032_dispute_wording")]
    operations = [migrations.RunPython(add_keys, migrations.RunPython.noop)]
