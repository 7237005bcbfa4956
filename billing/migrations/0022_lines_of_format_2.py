"""Give each transfer that format 2 imported a line, so that its statement does not count again."""

from datetime import date
from typing import Any

from django.db import migrations

IMPORTED = r"^bank-[0-9]{8}-[0-9a-f]{12}-[0-9]+$"  # the booking day, a digest and a count


def add_lines(apps: Any, editor: Any) -> None:
    transfers = {}
    for model, payer in (("Payment", "sender"), ("UnmatchedMoney", "payer")):
        rows = apps.get_model("billing", model).objects.filter(reference__startswith="bank-")
        facts = rows.filter(reference__regex=IMPORTED).values_list("reference", "amount", payer)
        for reference, amount, name in facts.order_by("pk").iterator():
            transfers[reference] = date.fromisoformat(reference[5:13]), amount, name
    if not transfers:
        return
    statement = apps.get_model("billing", "BankStatement").objects.create(
        first_day=min(day for day, _amount, _name in transfers.values()),
        last_day=max(day for day, _amount, _name in transfers.values()),
        line_count=len(transfers),
        total_in=sum(amount for _day, amount, _name in transfers.values()),
        total_out=0,
    )
    line = apps.get_model("billing", "StatementLine")
    lines = (
        line(
            statement=statement,
            row=row,
            position=row,
            day=day,
            amount=amount,
            payer=name,
            reference=reference,
        )
        for row, (reference, (day, amount, name)) in enumerate(sorted(transfers.items()), start=1)
    )
    line.objects.bulk_create(lines, batch_size=1000)


class Migration(migrations.Migration):
    dependencies = [("billing", "0021_statement_lines")]
    operations = [migrations.RunPython(add_lines, migrations.RunPython.noop)]
