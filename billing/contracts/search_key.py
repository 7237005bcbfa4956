"""A customer's names and address in one spelling, kept beside them for the search."""

from typing import Any

from django.db import models, transaction

from billing.toolkit.fields import PlainInMigrations
from billing.toolkit.spelling import loosely

SEARCHED = ("name", "name_kana", "address")


def search_key(name: str, name_kana: str, address: str) -> str:
    """With each word of the kana too, as a vowel at its start is lost when the words are joined."""
    return "|".join(map(loosely, (name, name_kana, *name_kana.split()[1:], address)))


class SearchKeyField(PlainInMigrations, models.TextField[str, str]):
    stored_as = "TextField"

    def pre_save(self, record: Any, add: bool) -> str:
        record.search_key = key = search_key(*(getattr(record, name) for name in SEARCHED))
        return key


class Searchable(models.QuerySet[Any]):
    def update(self, **values: Any) -> int:
        if values.keys().isdisjoint(SEARCHED):
            return super().update(**values)
        with transaction.atomic():
            ids, count = [*self.values_list("pk", flat=True)], super().update(**values)
            for record in self.model.objects.filter(pk__in=ids):
                record.save(update_fields=["search_key"])
        return count
