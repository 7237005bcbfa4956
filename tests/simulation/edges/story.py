"""What happens, day by day. With no troubles, everybody and everything behaves."""

from datetime import date, timedelta
from functools import partial

from tests.office import AT_BASE_PRICE
from tests.simulation.edges import statements
from tests.simulation.edges.audit import Audit
from tests.simulation.edges.bank import Bank, Line
from tests.simulation.edges.households import households
from tests.simulation.edges.payers import Payers
from tests.simulation.edges.processor import Processor

READING_DAYS = [date(2026, month, 10) for month in (2, 3, 4)]
DEBITS_AHEAD = timedelta(33)  # a bill is due 30 days after its reading, or on the next open day
LAST_TROUBLE, LAST_DAY = date(2026, 4, 28), date(2026, 6, 10)


class Story:
    def __init__(self, dice, office, clerk_type, stand_in, travel):
        self.dice, self.office, self.travel = dice, office, travel
        self.day, self.households = date(2026, 2, 9), households()
        self.bank, self.processor = Bank(self.households), Processor(stand_in, dice)
        self.audit = Audit(self.households, self.bank, self.processor)
        self.clerk = clerk_type(office, self.households, stand_in)
        self.payers = Payers(dice, self.households, self.bank)
        self.downloaded, self.pieces = 0, []  # how many lines, and the files not yet imported
        self.paperwork, self.backup, self.was_restored = [], None, False

    def play(self):
        self.travel(self.day)
        prices = {"lng": AT_BASE_PRICE, "lpg": AT_BASE_PRICE}
        months = [{"month": f"2026-{month:02}", **prices} for month in range(1, 8)]
        self.office.run("import_fuel_prices", self.office.table(months))
        self.office.run(
            "import_contracts", self.office.table([h.contract() for h in self.households])
        )
        while self.day < LAST_DAY or not all(each.is_done for each in self.bank.files):
            self.dice.is_calm = self.day > LAST_TROUBLE
            self.let_pass(14 if self.dice.is_calm else self.dice.randint(2, 6))
            self.work()
            self.audit.check_requests()
        self.audit.check_accounts(self.office)
        for waiting in self.clerk.unanswered():
            self.audit.fault("cannot be answered", waiting)

    def do(self, work, *arguments):
        """Work from papers that the office keeps, and so does again after a restore."""
        self.paperwork.append(partial(work, *arguments))
        work(*arguments)

    def let_pass(self, days):
        self.post = []  # what the office finds when it next opens
        for _day in range(days):
            self.day += timedelta(1)
            if self.day in READING_DAYS:
                self.post.append(("import_readings", self.office.table(self.read_meters())))
            for file in self.bank.carry_out(self.day, lambda: self.dice.random() < 0.1):
                if file.is_debit:
                    self.post.append(
                        ("import_debit_results", self.office.file(file.result(), "txt"))
                    )
            self.payers.live(self.day)
        self.travel(self.day)
        self.office.sign_out()
        self.processor.forget_keys()

    def read_meters(self):
        for each in self.households:
            each.burn(self.dice.choice([30, 30, 30, 25, 44]))  # many owe the same sum
        self.payers.plan_month(self.day)
        return [
            {"supply_point": each.supply_point, "date": self.day, "reading": each.dial}
            for each in self.households
        ]

    def work(self):
        self.back_up_or_restore()
        for command in self.post:
            self.do(self.office.run, *command)
        self.office.run("run_daily")
        self.audit.note_invoices(self.office.listing("export_invoices"))
        self.processor.live()
        self.enter_by_hand()
        self.download()
        self.import_statements()
        self.enter_by_hand()
        if self.dice.is_calm or self.dice.random() < 0.6:
            self.clerk.answer()
        self.refund()
        self.export("export_debits", self.day + DEBITS_AHEAD)
        self.export("export_refunds", self.day + timedelta(2))

    def back_up_or_restore(self):
        if self.backup and not self.was_restored and self.dice.trouble("restores", 0.3):
            path, papers, files, by_hand, seen = self.backup
            self.was_restored = True
            self.office.lose_everything()
            self.office.run("restore", path)
            sent = [self.office.file(each.content, "txt") for each in self.bank.files[files:]]
            self.clerk.resume(max(self.audit.invoices, default=""), sent)
            self.clerk.by_hand, self.clerk.seen = by_hand, seen
            for work in self.paperwork[papers:]:
                work()
            self.clerk.answer()
        elif not self.backup and "restores" in self.dice.troubles and self.dice.random() < 0.2:
            self.office.run("backup", path := self.office.folder / "backup.zip")
            knows = {**self.clerk.by_hand}, {*self.clerk.seen}
            self.backup = path, len(self.paperwork), len(self.bank.files), *knows

    def enter_by_hand(self):
        """From a customer's word that they have transferred it, or cash at the counter."""
        recent = [
            line
            for line in self.bank.lines
            if line.owner and line.amount > 0 and (self.day - line.day).days < 8
        ]
        for line in recent:
            day = min(line.day + timedelta(self.dice.choice([0, 0, 1, 2])), self.day)
            by_form = self.dice.random() < 0.5
            if line in self.clerk.by_hand.values() or line in self.payers.recalled:
                continue
            if self.dice.trouble("hand", 0.08):
                self.do(self.clerk.enter, f"tel-{len(self.paperwork)}", line, day, by_form)
            elif self.dice.trouble("cash", 0.02):
                cash = Line(day, line.amount, "", line.owner)
                self.audit.cash[line.owner] += line.amount
                line.owner.overpaid += line.amount
                self.do(self.clerk.enter, f"cash-{len(self.paperwork)}", cash, day, by_form)

    def download(self):
        lines, dice = self.bank.lines, self.dice
        while (start := self.downloaded) < len(lines):
            end = dice.randint(start + 1, len(lines)) if dice.trouble("pieces", 0.6) else len(lines)
            self.downloaded = end
            if dice.trouble("overlaps", 0.5):
                start = dice.randint(max(start - 8, 0), start)
            self.pieces.append(self.statement(lines[start:end]))

    def statement(self, lines):
        dice = self.dice
        if dice.trouble("zengin", 0.4):
            write = dice.choice([statements.notices, statements.movements])
            return write(lines, numbers_from_one=dice.random() < 0.5)
        return statements.csv(
            lines,
            with_balances=not dice.trouble("no-balances", 0.4),
            newest_first=dice.trouble("newest-first", 0.5),
        )

    def import_statements(self):
        late = [each for each in self.pieces if self.dice.trouble("disorder", 0.3)]
        now, self.pieces = [each for each in self.pieces if each not in late], late
        if self.dice.trouble("disorder", 0.5):
            now.reverse()
        for download in now:
            self.do(self.clerk.import_statement, download)

    def refund(self):
        """The credit that the account shows, of those who have truly paid too much."""
        generous = [each for each in self.households if each.habit == "generous"]
        if not self.dice.is_calm and self.dice.random() < 0.5:
            balances = self.office.balances()
            for each in generous:
                if (credit := -balances.get(each.number, 0)) > 0:
                    self.clerk.refund(each, credit)

    def export(self, command, day):
        """A script that sends any whole file that it finds, and then takes it away."""
        if not self.dice.is_calm and self.dice.random() < 0.3:
            return
        path = self.office.outbox / command
        arguments = (command, "--date", day, "--output", path)
        if self.dice.trouble("kills", 0.5):
            self.office.run_until_killed(self.dice.randint(1, 5), *arguments)
        else:
            self.office.run(*arguments)
            if self.dice.trouble("repeats", 0.5):
                self.office.attempt(*arguments)
        if path.exists():
            if file := self.bank.take(path.read_bytes()):
                self.office.log(f"The bank takes, for {file.day}: {file.orders}")
            path.unlink()
