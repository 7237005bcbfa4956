"""Filling in the application as a browser would."""

from tests.clerk import select, submit
from tests.office import supply_point

ANSWERS = {
    "postal-code": {"postal_code": "１０５－００１１"},
    "site": {
        "address": "東京都港区芝公園4-2-8",
        "start_kind": "switch",
        "supply_point": supply_point(),
    },
    "you": {
        "name": "申込 太郎",
        "name_kana": "もうしこみ　たろう",
        "born_on": "昭和60年4月1日",
        "phone": "０９０-0000-1111",
    },
    "plan": {"plan": "docomo-tokyo-general"},
    "payment": {"method": "slip"},
    "bank": {
        "bank": "0001",
        "branch": "001",
        "account_number": "7654321",
        "account_holder": "もうしこみ",
    },
    "line": {
        "line_number": "090-0000-1111",
        "is_own": "on",
        "is_in_use": "on",
        "is_free": "on",
        "is_paid_up": "on",
    },
}
# Fields that a screen takes, though it shows them only to staff or once they are needed.
UNASKED = {"site": {"guardian", "is_company"}, "plan": {"names_a_line"}}


def step_of(page):
    return page.request["PATH_INFO"].strip("/").rpartition("/")[2]


def fill_in(client, until="review", **changes):
    """Answer each screen, with `changes` wherever they have a field. Returns the page reached.

    The released code shows one step on each screen, and this fills those in too.
    """
    page, last = client.get("/apply/", follow=True), None
    answers = {name: value for own in ANSWERS.values() for name, value in own.items()} | changes
    if changes.keys() & {"appliances", "statements", "monthly_usage"}:
        answers.setdefault("has_more", "on")
    while (step := step_of(page).replace("apply", "postal-code")) not in (until, last, "review"):
        fields = [each.attrs for each in select(page, "main input[name], main select[name]")]
        own = {field["name"]: field["value"] for field in fields if step == "consents"}
        names = {field["name"] for field in fields} | UNASKED.get(step, set())
        own |= {name: answers[name] for name in names & answers.keys()}
        page, last = submit(client, page, **own), step
    return page


def send(client, review, **changes):
    box = select(review, "[name=agrees]")[0].attrs
    return submit(client, review, **{"agrees": box["value"]} | changes)


def apply(client, **changes):
    review = fill_in(client, **changes)
    assert step_of(review) == "review"
    return send(client, review)
