"""Django's SMTP backend, which would drop the quotes that an old mobile address needs."""

import smtplib
from typing import Any

from django.core.mail.backends import smtp

from billing.toolkit.mail_addresses import for_sending


class Quoting(smtplib.SMTP):
    def rcpt(self, recip: str, options: Any = ()) -> Any:
        return super().rcpt(for_sending(recip), options)


class QuotingOverSsl(Quoting, smtplib.SMTP_SSL):
    pass


class EmailBackend(smtp.EmailBackend):
    @property
    def connection_class(self) -> type[smtplib.SMTP]:
        return QuotingOverSsl if self.use_ssl else Quoting
