"""Who transfers what, when, and under which name."""

from collections import defaultdict
from datetime import timedelta

from tests.simulation.edges.bank import Line
from tests.simulation.edges.households import AGENT


class Payers:
    def __init__(self, dice, households, bank):
        self.dice, self.households, self.bank = dice, households, bank
        self.planned, self.recalled = defaultdict(list), set()

    def plan_month(self, read_on):
        """They pay on a few days, and only once the bill has come."""
        days = [read_on + timedelta(self.dice.randint(8, 18)) for _day in range(3)]
        for each in self.households:
            if each.habit not in ("debit", "card"):
                self._plan(each, self.dice.choice(days), days[0])

    def _plan(self, household, day, usual_day):
        amount, payer = household.charges[-1], f"{household.number} {household.name}"
        trouble, habit = self.dice.trouble, household.habit
        if habit == "name" or (habit == "namesake" and trouble("namesakes", 0.9)):
            payer, day = household.name, usual_day
        elif habit == "tenant" and trouble("agent", 0.9):
            payer, day = (
                AGENT if trouble("twins", 0.4) else f"{household.number} {AGENT}",
                usual_day,
            )
        elif habit == "number" and trouble("typos", 0.3):
            other = self.dice.choice([each for each in self.households if each is not household])
            payer = f"{other.number} {household.name}"
        elif habit == "generous":
            amount += 3000
        self.planned[day].append(line := Line(day, amount, payer, household))
        if habit == "generous":
            return
        if trouble("twins", 0.12):  # they press the button twice
            self.planned[day].append(Line(day, amount, payer, household))
        if trouble("recalls", 0.15):
            day += timedelta(self.dice.choice([0, 0, 1, 3, 6]))
            self.planned[day].append(Line(day, -amount, payer, household, recalls=line))

    def live(self, day):
        lines = self.planned.pop(day, [])
        self.dice.shuffle(lines)
        for line in sorted(lines, key=lambda line: bool(line.recalls and line.recalls.day == day)):
            self.bank.post(line)
            self.recalled.add(line.recalls)
            line.owner.overpaid += 3000 * (line.owner.habit == "generous")
        if day.day == 20:
            self.bank.post(Line(day, 4, "ﾘｿｸ", is_transfer=False))
