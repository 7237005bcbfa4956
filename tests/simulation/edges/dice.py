"""Chance, and the troubles that it may bring."""

from collections import Counter
from random import Random

TROUBLES = {
    "pieces": "a download ends in the middle of a day",
    "overlaps": "a download starts before the last one ended",
    "disorder": "downloads are imported late, or in reverse",
    "newest-first": "a CSV lists its rows backwards",
    "no-balances": "a CSV has no balances",
    "zengin": "a download is a Zengin file of type 01 or 03",
    "namesakes": "two customers of one name give no number",
    "agent": "an agent pays for three flats",
    "twins": "two transfers of a day are alike in every way",
    "typos": "a payer types another customer's number",
    "recalls": "a transfer is cancelled or recalled",
    "hand": "a clerk enters a transfer by hand, before or after its statement",
    "cash": "a customer also pays the same sum at the counter",
    "kills": "an export is killed",
    "repeats": "an export is run twice before its file is sent",
    "dashboard": "somebody refunds a charge in Stripe's dashboard",
    "disputes": "a charge is disputed, and a lost dispute may yet be won",
    "restores": "everything is lost, and a backup is restored",
}


class Dice(Random):
    def __init__(self, seed, troubles):
        super().__init__(seed)
        self.troubles, self.is_calm, self.happened = troubles, False, Counter()

    def trouble(self, name, chance):
        assert name in TROUBLES
        happens = self.random() < chance and name in self.troubles and not self.is_calm
        self.happened[name] += happens
        return happens
