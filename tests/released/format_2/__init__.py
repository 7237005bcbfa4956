"""The second release. In April its office takes over more customers, all of them invented."""

COMMIT = "685fef13dca5244d218f67b60d87e07e53afe80a"

# Each is billed 5,119 yen on 10 April, due on 11 May. `bank.py` has their transfers.
NEWCOMERS = (
    BY_NAME,
    BY_NUMBER,
    BY_VIRTUAL_ACCOUNT,
    PAID_FOR,
    SHORT_BY_A_FEE,
    RECALLED,
    PAID_TWICE,
    FIRST_FLAT,
    SECOND_FLAT,
    IN_THE_UPLOAD,
    OLD_DEBTOR,
    OLD_CREDITOR,
    CHARGED,
    UNANSWERED,
    PAUSED,
    MOVER,
) = range(21, 37)
NEW_HOME = 37
LAST_DAY_AT_HOME, MOVES_IN_ON = "2026-06-19", "2026-06-20"
