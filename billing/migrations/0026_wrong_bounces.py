"""Take back the blame that format 2 laid on an address for any permanent refusal."""

import re
from typing import Any

from django.db import migrations

BOUNCED = "Bounced: "
ADDRESS = re.compile(r"[\w.+-]{1,64}@[\w.-]+")
# A mark that these miss goes when the server next takes a mail, or the service delivers one.
NOT_OF_THE_ADDRESS = re.compile(
    r"(?<![\d.])(?:4\.\d\.\d+|5\.[367]\.\d+|5\.1\.[78]|5\.2\.[23]|5\.4\.5)(?!\.?\d)"
    r"|\bsender\b|from.? address|not verified|authenticat|dmarc|\bspf\b|dkim"
    r"|relay\w*(?: access)? (?:denied|not)|\brate\b|\blimit|quota|\bfull\b|too (?:large|big)"
    r"|soft.?bounce|temporar|\bTransient:",
    re.IGNORECASE,
)
NEVER_AGAIN = ("reading", "claim_code")  # they are stale by now


def judge_again(apps: Any, editor: Any) -> None:
    mails, customers = (apps.get_model("billing", m).objects for m in ("Delivery", "Customer"))
    bounced = mails.filter(status="failed", last_error__startswith=BOUNCED).order_by("pk")
    facts = ("pk", "customer__email", "last_error", "sent_at", "print_batch", "notice__kind")
    cleared, upheld = set(), dict[str, Any]()
    for pk, address, error, sent_at, print_batch, kind in [*bounced.values_list(*facts)]:
        if NOT_OF_THE_ADDRESS.search(ADDRESS.sub("", error)):
            status = "failed" if print_batch or kind in NEVER_AGAIN else "pending"
            mails.filter(pk=pk).update(status=status, last_error=error.removeprefix(BOUNCED))
            cleared.add(address)
        else:
            upheld[address] = sent_at or upheld.get(address)  # only a report follows a sending
    for pk, address in [*customers.exclude(refused_email="").values_list("pk", "refused_email")]:
        if address in upheld:
            customers.filter(pk=pk).update(bounce_reported_at=upheld[address])
        elif address in cleared:
            customers.filter(pk=pk).update(refused_email="")


class Migration(migrations.Migration):
    dependencies = [("billing", "0025_mail_stops")]
    operations = [migrations.RunPython(judge_again, migrations.RunPython.noop)]
