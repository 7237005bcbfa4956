from uuid import UUID

from django.db import models


class Submission(models.Model):
    """A form that has been acted on, so that a double click does not refund or charge twice."""

    key = models.UUIDField(primary_key=True)

    def __str__(self) -> str:
        return str(self.key)


def is_first_submission(key: UUID) -> bool:
    """Call it in the transaction that acts on the form."""
    return Submission.objects.get_or_create(key=key)[1]
