"""The customers, all invented, and what their gas costs by the terms."""

from dataclasses import dataclass, field
from decimal import Decimal

AGENT = "ｶ)ﾐﾎﾝｶﾝﾘ"
CAST = (  # the name as a bank writes it, and how they pay
    ("ｱｵｷ ﾊﾙｶ", "number"),
    ("ｲｼｲ ｹﾝﾀ", "number"),
    ("ｳｴﾀﾞ ﾐｵ", "number"),
    ("ｴﾝﾄﾞｳ ｿｳﾀ", "name"),
    ("ｵｶﾀﾞ ﾘﾝ", "name"),
    ("ｻﾄｳ ﾋﾛｼ", "namesake"),
    ("ｻﾄｳ ﾋﾛｼ", "namesake"),
    ("ｶﾄｳ ﾕｲ", "tenant"),
    ("ｷﾑﾗ ﾚﾝ", "tenant"),
    ("ｸﾄﾞｳ ﾒｲ", "tenant"),
    ("ｺﾝﾄﾞｳ ﾀｸﾐ", "generous"),
    ("ｼﾐｽﾞ ｱｵｲ", "generous"),
    ("ｽｽﾞｷ ﾊﾙﾄ", "debit"),
    ("ｾｷ ﾅﾅ", "debit"),
    ("ｿﾉﾀﾞ ｶｲ", "debit"),
    ("ﾀﾅｶ ｻｸﾗ", "card"),
    ("ﾁﾊﾞ ﾘｸ", "card"),
    ("ﾂｼﾞ ｴﾏ", "card"),
)


def gas_charge(usage):
    """Tokyo's table B, for 21 to 80 m³, with fuel at its base price."""
    return int(1056 + Decimal("130.46") * usage)


@dataclass(eq=False)
class Household:
    place: int
    name: str
    habit: str
    dial: int = 1000
    charges: list = field(default_factory=list)  # yen for each month that has been read
    overpaid: int = 0

    def __repr__(self):
        return f"{self.number} ({self.habit})"

    @property
    def number(self):
        return f"2{self.place:010}"

    @property
    def supply_point(self):
        return f"001{self.place:014}"

    @property
    def account(self):
        return f"{7_000_000 + self.place}"

    def burn(self, usage):
        self.dial += usage
        self.charges.append(gas_charge(usage))

    def contract(self):
        row = {
            "customer_number": self.number,
            "name": f"見本 {self.place}",
            "name_kana": self.name,
            "email": f"customer{self.place}@example.com",
            "postal_code": "105-0000",
            "address": "東京都港区見本1-2-3",
            "supply_point": self.supply_point,
            "plan": "tokyogas-tokyo-general",
            "start_date": "2026-01-11",
            "start_kind": "switch",
            "start_reading": self.dial,
            "payment_method": self.habit if self.habit in ("debit", "card") else "slip",
        }
        if self.habit == "debit":
            row |= {"bank_code": "0005", "branch_code": "001", "account_type": "1"}
            row |= {"account_number": self.account, "account_holder": self.name}
        if self.habit == "card":
            row["card_reference"] = f"cus_{self.number}/pm_{self.number}"
        return row


def households():
    return [Household(place, *each) for place, each in enumerate(CAST, start=1)]
