"""`among`: as `in`, but for a batch. Django and the driver spend microseconds on each parameter."""

import json
from collections.abc import Collection
from typing import Any

from django.core.exceptions import EmptyResultSet
from django.db.models import BigIntegerField, CharField, ForeignKey, Lookup

Ids = Collection[int]

IN_TEXTS = {
    "postgresql": "= ANY(ARRAY(SELECT json_array_elements_text(%s)))",
    "sqlite": "IN (SELECT value FROM json_each(%s))",
}


@BigIntegerField.register_lookup
@ForeignKey.register_lookup
class AmongIds(Lookup[Any]):
    lookup_name, prepare_rhs = "among", False

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        column, parameters = self.process_lhs(compiler, connection)
        if not (ids := ",".join(map(str, map(int, self.rhs)))):
            raise EmptyResultSet
        return f"{column} IN ({ids})", parameters


@CharField.register_lookup
class AmongTexts(Lookup[Any]):
    lookup_name, prepare_rhs = "among", False

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        column, parameters = self.process_lhs(compiler, connection)
        return f"{column} {IN_TEXTS[connection.vendor]}", [*parameters, json.dumps([*self.rhs])]
