"""Learning from how staff place transfers."""

from billing.collecting.payments import unmatched
from billing.collecting.payments.models import Clue, UnmatchedMoney
from billing.collecting.transfers.matching import SUGGESTED, Payers, with_names
from billing.collecting.transfers.models import KnownPayer
from billing.collecting.transfers.names import name_key
from billing.collecting.transfers.states import line_of
from billing.contracts.models import Customer
from billing.receivables.payments.models import Reversal


def remember(payer: str, customer: Customer | None) -> None:
    """Note whom a payer pays for, and suggest that for their other transfers that wait."""
    if not (key := name_key(payer)):
        return
    KnownPayer.objects.get_or_create(name=key, customer=customer)
    for money in unmatched.waiting() if customer else ():
        if customer and name_key(money.payer) == key and not _suggests(money, customer):
            money.suggestions.append((customer.pk, str(customer), Clue.KNOWN))
            money.suggestions.sort(key=lambda each: Clue.values.index(each[2]))
            del money.suggestions[SUGGESTED:]
            money.save(update_fields=["suggestions"])


def _suggests(money: UnmatchedMoney, customer: Customer) -> bool:
    return any(pk == customer.pk for pk, _name, _clue in money.suggestions)


def reconsider(reversal: Reversal) -> None:
    """Forget the match of a transfer that was placed wrongly, and suggest the other customers."""
    payment = reversal.payment
    if not (reversal.is_requeued and (line := line_of(payment.reference))):
        return
    known = KnownPayer.objects.filter(customer=payment.customer_id)
    known.filter(
        pk__in=[each.pk for each in known if name_key(each.name) == line.name_key]
    ).delete()
    others = [each for each in Payers([line]).suggest(line) if each[0] != payment.customer_id]
    UnmatchedMoney.objects.filter(came_from=reversal).update(suggestions=with_names([others])[0])
