"""Who is in every release's story. Every name, account, password and key is invented."""

STOPPED_ON, OPENED_ON = "2026-05-11", "2026-05-12"

# The customers, each named for their story. The number is the place in `number_of`.
(
    CORRECTED_DOWN,
    CORRECTED_UP,
    IN_CREDIT,
    LATE,
    WRITTEN_OFF,
    BOUNCED,
    DEBITED,
    AT_THE_STORE,
    DEPOSITOR,
    FORMER_HOLDER,
    ON_THE_PHONE_BILL,
) = range(1, 12)
ACCOUNT_NUMBERS = {BOUNCED: "7654321", DEBITED: "0123456"}

CLERK, PASSWORD = "second-clerk@example.com", "an invented pass phrase"
TOTP_SECRET = "MIHONMIHONMIHONMIHONMIHONMIHON22"
APPLICANT, HEIR = "applicant@example.com", "heir@example.com"


def number_of(place):
    return f"1{place:010d}"


def supply_point_of(place):
    return f"001{place:014d}"
