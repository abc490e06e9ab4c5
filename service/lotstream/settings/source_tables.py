"""The `[[source]]` tables of a settings file."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    model_validator,
)

from lotstream.errors import excerpt, suggestion
from lotstream.messages.fields import FIELDS, Fields
from lotstream.messages.names import canonical, item_problem
from lotstream.messages.sources import Source
from lotstream.planning.units import to_count
from lotstream.settings.values import Several, check_filter, checked_by, first_problem, one_of

ITEM_LEVEL = "{item}"
_Name = Annotated[str, Field(min_length=1)]


def _check_topic(text: str) -> None:
    levels = text.split("/")
    named = [level for level in levels if "{" in level or "}" in level]
    if named not in ([], [ITEM_LEVEL]):
        raise ValueError(f"may have {ITEM_LEVEL} once, as a whole level, not {excerpt(text)}")
    check_filter(text)


def _check_item(text: str) -> None:
    if problem := item_problem(text):
        raise ValueError(problem)


def _above_zero(value: object) -> int:
    if not (quantity := to_count(value)):
        raise ValueError("must be above 0")
    return quantity


class SourceTable(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, defer_build=True)

    topic: Annotated[str, checked_by(_check_topic)]
    kind: Annotated[
        Literal["demand", "counter", "level", "signal"],
        one_of(["demand", "counter", "level", "signal"]),
    ] = "demand"
    item: Annotated[str, checked_by(_check_item)] | None = None
    quantity: Annotated[int, PlainValidator(_above_zero)] | None = None
    item_field: _Name | None = None
    period_field: _Name | None = None
    quantity_field: _Name | None = None
    id_field: Several[_Name] | None = None
    revision_field: _Name | None = None
    type_field: _Name | None = None
    events_field: _Name | None = None

    @model_validator(mode="after")
    def _every_key_is_used(self) -> Self:
        if self.item and ITEM_LEVEL in self.topic:
            raise ValueError(f"item is given twice, since the topic has {ITEM_LEVEL}")
        unused = ["quantity_field", "events_field"] if self.kind == "signal" else ["quantity"]
        if self.kind != "demand":
            unused += ["revision_field", "type_field"]
        for key in unused:
            if getattr(self, key) is not None:
                raise ValueError(f"{key} has no meaning for the kind {self.kind}")
        return self

    @property
    def filter(self) -> str:
        return self.topic.replace(ITEM_LEVEL, "+")

    def source(self, defaults: Fields) -> Source:
        """Return the source, with the top-level names for the fields that it does not name."""
        own = {field: getattr(self, f"{field}_field") for field in FIELDS if field != "id"}
        names = {field: own.get(field) or defaults.name(field) for field in FIELDS}
        fields = Fields(names, self.events_field or defaults.events, self.id_field)
        required = [field for field in ("id", "period") if getattr(self, f"{field}_field")]
        item = self.item and canonical(self.item)
        levels = self.topic.split("/")
        level = levels.index(ITEM_LEVEL) if ITEM_LEVEL in levels else None
        return Source(self.filter, level, self.kind, fields, required, item, self.quantity or 0)


def read_source_tables(value: object) -> list[SourceTable]:
    """Check the tables. An error gives the number of its table, and the key."""
    tables = []
    for number, table in enumerate(value if isinstance(value, list | tuple) else [value], 1):
        if not isinstance(table, Mapping):
            raise ValueError(f"must be [[source]] tables, or dicts, not {excerpt(table)}")
        keys = {str(key).replace("-", "_"): entry for key, entry in table.items()}
        for key in keys:
            if key not in SourceTable.model_fields:
                hint = suggestion(key, SourceTable.model_fields)
                hint = hint or " Put all other settings above the first [[source]]."
                raise ValueError(f"{number}: {key} is not a key of a source.{hint}")
        try:
            tables.append(SourceTable(**keys))
        except ValidationError as error:
            key, cause = first_problem(error)
            cause = cause.replace("Field required", "is missing").replace("String should", "must")
            raise ValueError(f"{number}: {key} {cause}" if key else f"{number}: {cause}") from None
    return tables
