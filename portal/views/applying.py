"""The application. A stranger can fill it in, and needs a login only to send it."""

from typing import Any, cast
from uuid import UUID

from django.contrib import admin, messages
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST

from accounts.access import contracts_of, customers_of
from accounts.applying import checks, deciding
from accounts.applying.draft import Draft
from accounts.applying.enrolling import wants_a_card
from accounts.applying.models import SESSION_KEY, Application
from accounts.applying.summary import summary
from accounts.models import User
from billing.contracts.company.models import Company
from billing.documents.archive import DamagedPdfError, read_pdf
from billing.documents.delivery.models import Notice
from billing.documents.download import pdf_response
from billing.documents.models import StoredPdf
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.wording import describe
from portal.views.base import customer_form, customer_page
from portal.views.invoices import pdf_unavailable

Status = Application.Status
public_form = require_http_methods(["GET", "HEAD", "POST"])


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


def _onwards(draft: Draft) -> HttpResponse:
    return (
        redirect("apply:step", draft.next_step.slug)
        if draft.next_step
        else redirect("apply:review")
    )


def _progress(draft: Draft, slug: str) -> dict[str, Any]:
    slugs = [*draft.slugs, "review"]
    place = slugs.index(slug)
    return {
        "draft": draft,
        "place": place + 1,
        "steps": len(slugs),
        "previous": slugs[place - 1] if place else "",
    }


@never_cache
@public_form
def start(request: HttpRequest) -> HttpResponse:
    draft = _draft(request)
    if draft.application.pk and request.method != "POST":
        return _onwards(draft)
    return step(request, slug=draft.slugs[0])


@never_cache
@public_form
def step(request: HttpRequest, slug: str) -> HttpResponse:
    if not Company.objects.exists():
        raise Http404
    draft = _draft(request)
    if slug not in draft.reached:
        return _onwards(draft)
    if request.method == "POST":
        is_good = draft.record(slug, request.POST, timezone.now())
        request.session[SESSION_KEY] = str(draft.application.token)
        slugs = draft.slugs
        if "back" in request.POST:
            return redirect("apply:step", slugs[max(slugs.index(slug) - 1, 0)])
        if is_good:
            return _onwards(draft)
    context = {**_progress(draft, slug), "form": draft.reached[slug]}
    return render(request, [f"apply/{slug}.html", "apply/step.html"], context)


@never_cache
@public_form
def review(request: HttpRequest) -> HttpResponse:
    draft, today = _draft(request), clock.today()
    if request.method == "POST" and request.user.is_authenticated:
        # After a double click it is a draft no longer, but the page names it.
        token = request.POST.get("token", "")
        own = Application.objects.filter(user=request.user)
        if application := next(
            (each for each in own.defer("typed") if str(each.token) == token), None
        ):
            if application.status != Status.DRAFT or request.POST.get("shown") == _digest(draft):
                return _send(request, application, draft)
            messages.error(
                request, _("Something has changed since you filled this in. Please check it.")
            )
    if draft.next_step:
        return _onwards(draft)
    context = {
        **_progress(draft, "review"),
        "shown": _digest(draft),
        "answers": summary(draft.answers),
        "starts_on": checks.start_day(draft.answers, today),
    }
    return render(request, "apply/review.html", context)


def _digest(draft: Draft) -> str:
    """So that what is sent is what was shown, whatever another tab has done since."""
    return salted_hmac("review", draft.application.typed).hexdigest()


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


@require_POST
def discard(request: HttpRequest) -> HttpResponse:
    application = _draft(request).application
    if application.pk:
        application.delete()
    return redirect("apply:start")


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
    try:
        return pdf_response(read_pdf(cast(StoredPdf, notice.enclosure)), "contract.pdf")
    except DamagedPdfError as error:
        return pdf_unavailable(request, error)
