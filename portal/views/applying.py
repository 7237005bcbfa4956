"""The application. A stranger can fill it in, and needs a login only to send it."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast
from uuid import UUID

from allauth.account.forms import SignupForm
from allauth.account.views import SignupView
from django.contrib import admin, messages
from django.contrib.auth.views import redirect_to_login
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from accounts.access import contracts_of, customers_of
from accounts.applying import checks, deciding
from accounts.applying.draft import Draft
from accounts.applying.enrolling import wants_a_card
from accounts.applying.models import SESSION_KEY, Application
from accounts.applying.moving import begin_move, has_booked_end
from accounts.applying.steps import ConsentStep
from accounts.applying.summary import summary
from accounts.models import User
from billing.contracts.company.models import Company
from billing.contracts.models import Contract
from billing.documents.archive import read_pdf
from billing.documents.delivery.models import Notice
from billing.documents.download import pdf_response
from billing.documents.models import StoredPdf
from billing.documents.unprintable import unprintable
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.wording import describe
from portal.views.base import about_a_contract, customer_form, customer_page

Status = Application.Status
REVIEW = ConsentStep.screen
SEND_WHEN_SIGNED_IN = "send-application"
public_form = require_http_methods(["GET", "HEAD", "POST"])


def once_set_up(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """Show that applications wait, until the company has all that a contract must state."""

    @wraps(view)
    def checked(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not (company := Company.stored()):
            raise Http404
        if cause := company.why_nobody_can_apply():
            return render(request, "apply/closed.html", {"cause": describe(cause)})
        return view(request, *args, **kwargs)

    return checked


def _draft(request: HttpRequest) -> Draft:
    """This browser's, or else the login's latest. Nothing is stored until something is typed."""
    user = request.user if isinstance(request.user, User) else None
    drafts = Application.objects.filter(status=Status.DRAFT)
    own = drafts.filter(Q(user=None) | Q(user=user))
    found = own.filter(token=token).first() if (token := request.session.get(SESSION_KEY)) else None
    if user:
        found = found or drafts.filter(user=user, is_on_paper=False).order_by("changed_at").last()
        if found and not found.user_id:
            found.user = user
            found.save(update_fields=["user"])
    return Draft(found or Application(user=user), clock.today())


def _address(screen: str) -> str:
    return reverse("apply:review") if screen == REVIEW else reverse("apply:step", args=[screen])


def _onwards(draft: Draft) -> HttpResponse:
    return redirect(_address(draft.next_step.screen if draft.next_step else REVIEW))


def _screen(request: HttpRequest, draft: Draft, screen: str, **context: Any) -> HttpResponse:
    steps, screens = draft.steps_on(screen), draft.screens
    if request.method != "POST":
        for each in steps:
            each.forgive_blanks()
    place = screens.index(screen)
    context |= {
        "draft": draft,
        "screen": screen,
        "steps": steps,
        "form": next((each for each in steps if each.errors), steps[-1]),
        "place": place + 1,
        "places": len(screens),
        "previous": screens[place - 1] if place else "",
    }
    return render(request, [f"apply/{screen}.html", "apply/step.html"], context)


@never_cache
@public_form
@once_set_up
def start(request: HttpRequest) -> HttpResponse:
    draft = _draft(request)
    if draft.application.pk and request.method != "POST":
        return _onwards(draft)
    return step(request, slug=draft.screens[0])


@customer_form
@about_a_contract
@once_set_up
def move(request: HttpRequest, user: User, contract: Contract) -> HttpResponse:
    if not contract.is_supplied:
        return redirect("my:contract", contract.pk)
    if request.method == "POST":
        request.session[SESSION_KEY] = str(begin_move(user, contract).token)
        return redirect("apply:start")
    context = {"contract": contract, "has_booked_end": has_booked_end(contract)}
    return render(request, "apply/move.html", context)


@never_cache
@public_form
@once_set_up
def step(request: HttpRequest, slug: str) -> HttpResponse:
    """A step's address shows its whole screen."""
    draft = _draft(request)
    if slug not in draft.reached:
        return _onwards(draft)
    screen = draft.reached[slug].screen
    if request.method == "POST":
        is_good = draft.record(screen, request.POST, timezone.now())
        request.session[SESSION_KEY] = str(draft.application.token)
        if "back" in request.POST:
            return redirect(_address(draft.screens[max(draft.screens.index(screen) - 1, 0)]))
        if "other_bank" in request.POST and screen in ("bank", "japan-post"):
            draft.switch_to_japan_post(screen == "bank")
            return _onwards(draft)
        if is_good:
            return _onwards(draft)
    return _review_page(request, draft) if screen == REVIEW else _screen(request, draft, screen)


@never_cache
@public_form
@once_set_up
def review(request: HttpRequest) -> HttpResponse:
    """The summary, the consents and a new login. It is sent as soon as there is a login."""
    draft, posted, user = _draft(request), request.POST, request.user
    if user.is_authenticated and (token := posted.get("token")):
        # After a double click it is a draft no longer, but the page names it.
        sent = Application.objects.filter(user=user).exclude(status=Status.DRAFT).defer("typed")
        if application := next((each for each in sent if str(each.token) == token), None):
            return _send(request, application, draft)
    if REVIEW not in draft.reached:
        return _onwards(draft)
    if request.method == "POST":
        draft.record(REVIEW, posted, timezone.now())
    asked = posted.get("shown")
    if user.is_authenticated and request.method != "POST":
        asked = request.session.pop(SEND_WHEN_SIGNED_IN, None)
    is_ready = asked == draft.shown and not draft.next_step
    if asked and asked != draft.shown:
        messages.error(
            request, _("Something has changed since you filled this in. Please check it.")
        )
    if user.is_authenticated:
        return (
            _send(request, draft.application, draft) if is_ready else _review_page(request, draft)
        )
    has_login = "has_login" in posted
    login = NewLoginForm(posted if posted and not has_login else None)
    if is_ready and (has_login or login.is_valid()):
        request.session[SEND_WHEN_SIGNED_IN] = draft.shown
    if has_login:
        return redirect_to_login(reverse("apply:review"))
    if is_ready and login.is_valid():
        return cast(HttpResponse, SignUpToSend.as_view()(request))
    return _review_page(request, draft, login)


def _review_page(request: HttpRequest, draft: Draft, login: Any = None) -> HttpResponse:
    answers = draft.answers
    return _screen(
        request,
        draft,
        REVIEW,
        answers=summary(answers),
        starts_on=checks.start_day(answers, draft.today),
        unprintable=unprintable(f"{answers['name']}{answers['address']}"),
        login=None if request.user.is_authenticated else login or NewLoginForm(),
    )


class NewLoginForm(SignupForm):  # type: ignore[misc]
    """The password is asked once: the address is verified next, so a slip can be reset."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        del self.fields["password2"]
        self.fields["password1"].help_text = _("At least 8 characters, and hard to guess.")


class SignUpToSend(SignupView):  # type: ignore[misc]
    form_class = NewLoginForm

    def get_success_url(self) -> str:
        return reverse("apply:review")


def _send(request: HttpRequest, application: Application, draft: Draft) -> HttpResponse:
    was_draft = application.status == Status.DRAFT
    try:
        deciding.submit(application, clock.today())
    except BillingError as error:
        messages.error(request, describe(error))
        return _onwards(draft)
    if application.is_on_paper:
        if was_draft:
            page: Any = admin.site.get_model_admin(Application)
            page.log_addition(request, Application.objects.get(pk=application.pk), "")
        return redirect("admin:accounts_application_change", application.pk)
    return redirect("my:application", application.token)


@never_cache
@public_form
def discard(request: HttpRequest) -> HttpResponse:
    application = _draft(request).application
    if application.pk and request.method != "POST":
        return render(request, "apply/discard.html")
    if application.pk:
        application.delete()
    return redirect("my:home" if application.moves_from_id else "apply:start")


@customer_form
def status(request: HttpRequest, user: User, token: UUID) -> HttpResponse:
    own = user.applications.filter(is_on_paper=False).exclude(status=Status.DRAFT)
    application = get_object_or_404(own, token=token)
    if request.method == "POST":
        try:
            deciding.cancel(application, clock.today())
        except BillingError as error:
            messages.error(request, describe(error))
        return redirect(request.path)
    contract = contracts_of(user).filter(application=application).first()
    context = {
        "application": application,
        "contract": contract,
        "answers": summary(application.answers),
        "wants_card": contract
        and not contract.is_over
        and wants_a_card(application.answers, contract),
    }
    return render(request, "apply/status.html", context)


@customer_page
def contract_document(request: HttpRequest, user: User, contract_id: str) -> HttpResponseBase:
    notices = Notice.objects.filter(kind="contract", deliveries__customer__in=customers_of(user))
    notice = get_object_or_404(notices.exclude(enclosure=None), contract=contract_id)
    return pdf_response(read_pdf(cast(StoredPdf, notice.enclosure)), "contract.pdf")
