"""The first release."""

COMMIT = "b5a84a501a220e1779fe8d22f2eb655b5a88de1d"
