"""Relations that hold for any account, on seeded random ones."""

from collections import Counter
from dataclasses import fields, replace
from datetime import date, timedelta
from decimal import Decimal
from random import Random

import pytest

from billing.rules.receivables.allocating import Document, Papers, allocate, moves
from billing.rules.receivables.clearing import clear, refundable
from billing.rules.receivables.consequences import charges_due
from billing.rules.receivables.facts import (
    Debt,
    Facts,
    Failure,
    Fee,
    Money,
    Pause,
    Reduction,
    Refund,
    Transfer,
    WriteOff,
)
from billing.rules.sections.payment_terms import LateInterest

TERMS = LateInterest(percent=Decimal("0.0274"), per="day", until="day_of_payment", grace_days=10)
START, END = date(2026, 1, 10), date(2027, 12, 31)


@pytest.fixture
def randoms():
    """The last few give a refund that the credit of its day did not cover."""
    return [Random(seed) for seed in (*range(300), 522, 2055, 11585)]


def some_day(random, after=START, within=200):
    return after + timedelta(5 * random.randrange(within // 5))  # so that many days are shared


def bill(pk, customer, contract, day, amount, **more):
    due_on = day + timedelta(30)
    return Debt(pk, f"{pk:08}", customer, contract, day, due_on, amount, amount, 10, TERMS, **more)


def random_facts(random, first=1):
    """Customer `first` has two contracts, and may pass one to the next customer."""
    facts, ids = Facts(), iter(range(first * 1000, first * 1000 + 999))
    if random.random() < 0.4:
        passed = Transfer(first, first, first + 1, some_day(random), random.random() < 0.7)
        facts.transfers.append(passed)

    def holder(contract, day):
        return first + any(t.contract == contract and t.day < day for t in facts.transfers)

    for _bill in range(random.randint(1, 6)):
        contract, day = first + random.randrange(2), some_day(random)
        ours_until = random.choice([date.min, date.min, day + timedelta(30), date.max])
        amount = random.choice([500, 2212, 4969])
        debt = bill(next(ids), holder(contract, day), contract, day, amount, ours_until=ours_until)
        facts.debts.append(debt)
        later, pk = some_day(random, day), next(ids)
        match random.choice(["", "", "more", "less", "write off", "fail", "pause"]):
            case "more":
                facts.debts.append(
                    bill(pk, holder(contract, later), contract, later, 700, increases=debt.id)
                )
            case "less":
                named = pk, f"{pk:08}", holder(contract, later), later
                less = random.choice([400, 400, 3000])  # which may be more than the bill
                facts.reductions.append(Reduction(*named, debt.id, less, less))
            case "write off":
                facts.write_offs.append(WriteOff(debt.id, later))
            case "fail":
                fees = (Fee("issue_fee", "発行手数料", 253, 10),)
                facts.failures.append(Failure(pk, contract, later, (debt.id,), True, fees))
            case "pause":
                facts.pauses.append(Pause(contract, later, later + timedelta(40)))
    for _payment in range(random.randint(0, 6)):
        pk, payer = next(ids), first + random.randrange(1 + len(facts.transfers))
        names = tuple(each.id for each in random.sample(facts.debts, random.randrange(2)))
        amount = random.choice([500, 2212, 4969, 9000])
        facts.money.append(Money(pk, f"P{pk}", payer, some_day(random), amount, names))
    if credit := refundable(facts, first, END):
        facts.refunds.append(Refund(next(ids), first, some_day(random), random.randint(1, credit)))
    return facts


def outcome(facts, customers=(1, 2)):
    """What is unpaid, written off, held and charged, for these customers."""
    clearing = clear(facts)
    own = {pk: p for pk, p in clearing.positions.items() if p.holder in customers}
    return (
        {pk: (p.holder, p.left, p.written_off) for pk, p in own.items() if p.unmet},
        [clearing.credit_of(customer) for customer in customers],
        {
            c: due.amount
            for c, due in charges_due(facts, clearing).items()
            if c.contract in customers
        },
    )


def joined(*accounts):
    return Facts(*([x for each in accounts for x in getattr(each, f.name)] for f in fields(Facts)))


def test_the_order_of_entry_and_the_ids_of_payments_do_not_matter(randoms):
    for random in randoms:
        facts = random_facts(random)
        shuffled = joined(facts)
        for each in fields(Facts):
            random.shuffle(getattr(shuffled, each.name))
        shuffled.money = [money._replace(id=n) for n, money in enumerate(shuffled.money)]
        assert outcome(shuffled) == outcome(facts)


def test_no_yen_is_made_or_lost_and_nobody_both_owes_and_is_in_credit(randoms):
    for facts in map(random_facts, randoms):
        clearing = clear(facts)
        owed = sum(each.amount for each in (*facts.debts, *facts.refunds))
        met = sum(each.amount for each in (*facts.money, *facts.reductions))
        unmet = sum(p.unmet for p in clearing.positions.values()) + sum(clearing.uncovered.values())
        assert owed - met == unmet - sum(fund.left for fund in clearing.credit)
        owing = {position.holder for position in clearing.positions.values() if position.left}
        assert owing.isdisjoint(fund.holder for fund in clearing.credit)


def test_a_reduction_is_as_if_the_bill_had_been_right(randoms):
    for random in randoms:
        facts = replace(random_facts(random), refunds=[])
        less = {each.debt: each.amount for each in facts.reductions}
        right = [
            debt._replace(amount=(amount := debt.amount - less.get(debt.id, 0)), bearing=amount)
            for debt in facts.debts
        ]
        assert outcome(replace(facts, debts=right, reductions=[])) == outcome(facts)


def test_an_increase_and_its_undoing_leave_no_trace(randoms):
    for random in randoms:
        facts = replace(random_facts(random), refunds=[])
        origin = random.choice([debt for debt in facts.debts if not debt.increases])
        day = some_day(random, origin.day)
        more = bill(1, origin.customer, origin.contract, day, 900, increases=origin.id)
        less = Reduction(2, "00000002", origin.customer, day, origin.id, 900, 900)
        before = [each for each in facts.reductions if each.debt == origin.id]
        if not before:
            assert outcome(joined(facts, Facts([more], [less]))) == outcome(facts)


def test_one_accounts_facts_never_move_anothers(randoms):
    for random in randoms:
        facts = random_facts(random)
        assert outcome(joined(random_facts(random, first=5), facts)) == outcome(facts)


def test_whoever_pays_each_bill_in_full_and_on_time_is_never_late(randoms):
    for random in randoms:
        facts = replace(random_facts(random), money=[], refunds=[], failures=[], transfers=[])
        facts.debts = [debt._replace(customer=1, ours_until=date.min) for debt in facts.debts]
        for debt in facts.debts:
            paid_on, names = some_day(random, debt.day, 35), random.choice([(), (debt.id,)])
            facts.money.append(Money(debt.id, debt.reference, 1, paid_on, debt.amount, names))
        facts.pauses = []
        clearing = clear(facts)
        assert charges_due(facts, clearing) == {}
        for position in clearing.positions.values():
            paid = [use.fund.money.day for use in position.uses if not use.is_reduction]
            assert (position.left, max(paid, default=date.min) <= position.debt.due_on) == (0, True)


def papers_of(facts, clearing):
    """With the documents of succession that the writer would issue."""
    papers = Papers(written_off_on={each.debt: each.debt for each in facts.write_offs})
    documents = papers.documents
    for debt in facts.debts:
        documents[debt.id] = Document(debt.id, debt.customer, debt.amount, follows=debt.increases)
    for note in (each for each in facts.reductions if not each.is_netted):
        documents[note.id] = Document(note.id, note.customer, -note.amount, follows=note.debt)
    for _round in range(2):
        for customer, amount, old in moves(facts, clearing, papers):
            released = [(documents[old].customer, -amount)] if old else []
            for holder, total in (*released, (customer, amount)):
                pk = max(documents) + 1
                documents[pk] = Document(pk, holder, total, True, old)
    return papers


def with_a_settlement(random):
    """A later bill takes back 450 yen of each bill that is written off, as of an estimate."""
    facts = random_facts(random)
    for estimate in [d for d in facts.debts if d.id in dict(facts.write_offs)]:
        day = some_day(random, estimate.day)
        later = bill(estimate.id + 500, *estimate[2:4], day, random.choice([-300, 200]))
        facts.debts.append(later)
        facts.reductions.append(Reduction(*later[:3], day, estimate.id, 450, 450, is_netted=True))
    return facts


def test_what_is_unmet_of_a_document_is_its_total_less_the_links_to_it(randoms):
    for facts in map(with_a_settlement, randoms):
        clearing = clear(facts)
        papers = papers_of(facts, clearing)
        result = allocate(facts, clearing, papers)
        unmet = Counter({pk: max(each.total, 0) for pk, each in papers.documents.items()})
        for link, amount in result.links.items():
            unmet[link.debt] -= amount
        del unmet[None]
        assert unmet == Counter(result.left) + Counter(result.written_off)


def test_each_customers_own_documents_and_payments_add_up_to_the_clearing(randoms):
    for facts in map(with_a_settlement, randoms):
        clearing = clear(facts)
        papers = papers_of(facts, clearing)
        assert moves(facts, clearing, papers) == []
        result, documents = allocate(facts, clearing, papers), papers.documents
        payers = {money.id: money.customer for money in facts.money}
        unpaid = Counter({pk: document.total for pk, document in documents.items()})
        unused = Counter({money.id: money.amount for money in facts.money})
        for link, amount in result.links.items():
            payer = payers[link.payment] if link.payment else documents[link.credit_note].customer
            assert payer == (documents[link.debt].customer if link.debt else 1)
            unpaid[link.debt] -= amount
            unpaid[link.credit_note] += amount
            unused[link.payment] -= amount
        del unpaid[None], unused[None]
        assert +unpaid == Counter(result.left) + Counter(result.written_off)
        assert min(unused.values(), default=0) >= 0
        assert (-unpaid).total() + unused.total() == sum(fund.left for fund in clearing.credit)
