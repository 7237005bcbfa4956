"""What today's code must do with format 1's installation. Later steps rest on earlier ones."""

from tests.released import statements, steps
from tests.released.differences import differences, expect, require_none


def no_row_is_lost_or_changed(visit):
    # When a migration moves a value on purpose, translate the released rows here.
    released, now = steps.released_rows(visit), statements.rows()
    for row in released["billing.allocation"].values():
        row["debt_id"], row["posted_on"] = row.pop("invoice_id"), row.pop("day")
        if row.pop("at_issue"):
            now["billing.debt"][str(row["debt_id"])]["credit_applied"] -= row["amount"]
    unexplained = [row for row in now["billing.debt"].values() if row["credit_applied"]]
    expect("Credit at issue that the release did not apply", unexplained, [])
    for row in released["billing.writeoff"].values():
        row["debt_id"] = row.pop("invoice_id")
    for row in released["billing.partnerbatch"].values():
        del row["last_allocation"]  # a bookmark, which nothing needs
    require_none(differences(released, now))


STEPS = (
    no_row_is_lost_or_changed,
    *steps.UNCHANGED,
    steps.only_a_restore_makes_work_wait,
    steps.queued_mail_is_sent,
    *steps.WORK_IN_HAND,
    *steps.NEXT_MONTHS,
    steps.the_books_are_still_in_order,
)
