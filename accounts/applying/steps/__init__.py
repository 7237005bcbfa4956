"""The application's steps. Each sees the answers before it, and adds its own as plain JSON.

A draft keeps what was typed under each step's slug. Several steps may share a screen.
"""

from accounts.applying.steps.agreeing import ConsentStep
from accounts.applying.steps.base import Step
from accounts.applying.steps.paying import BankStep, JapanPostStep, LineStep, PaymentStep
from accounts.applying.steps.person import PersonStep
from accounts.applying.steps.place import LeavingStep, PostalCodeStep, SiteStep
from accounts.applying.steps.plan import HomeStep, PlanStep

__all__ = ["STEPS", "ConsentStep", "Step"]

STEPS: tuple[type[Step], ...] = (
    LeavingStep,
    PostalCodeStep,
    SiteStep,
    PersonStep,
    HomeStep,
    PlanStep,
    PaymentStep,
    BankStep,
    JapanPostStep,
    LineStep,
    ConsentStep,
)
