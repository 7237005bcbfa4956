"""The trace of a calculation. Invoices store it; pages and PDFs put it into words."""

from enum import StrEnum
from typing import Any, NamedTuple

from billing.rules.edition import Articles


class Rounding(StrEnum):
    NONE = ""
    CUT_TO_SEN = "cut_to_sen"
    CUT_TO_DECIMALS = "cut_to_decimals"  # as many as the step's input `decimals`
    CUT_TO_YEN = "cut_to_yen"
    CUT_TO_HUNDRED_YEN = "cut_to_hundred_yen"
    ROUND_TO_YEN = "round_to_yen"
    ROUND_TO_TEN_YEN = "round_to_ten_yen"
    UP_TO_SEN = "up_to_sen"
    UP_TO_YEN = "up_to_yen"


class Step(NamedTuple):
    """One rule applied once. Figures are text, so that they pass through JSON exactly."""

    rule: str
    inputs: dict[str, str]
    result: str
    article: str
    rounding: Rounding

    def as_json(self) -> list[Any]:
        """A list, which keeps a charge's row small enough for PostgreSQL not to compress it."""
        return [self.rule, self.inputs, self.result, self.article, str(self.rounding)]

    @classmethod
    def from_json(cls, stored: list[Any]) -> "Step":
        rule, inputs, result, article, rounding = stored
        return cls(rule, inputs, result, article, Rounding(rounding))


class Trace:
    def __init__(self, articles: Articles) -> None:
        self.articles = articles
        self.steps: list[Step] = []

    def add(
        self,
        rule: str,
        result: object,
        article: str,
        rounding: Rounding = Rounding.NONE,
        /,
        **inputs: object,
    ) -> None:
        texts = {name: str(value) for name, value in inputs.items()}
        self.steps.append(Step(rule, texts, str(result), article, rounding))
