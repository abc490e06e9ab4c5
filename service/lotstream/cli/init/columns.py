"""Asks about the columns that were left out, and enters them as known."""

from lotstream.cli.init.draft import Draft
from lotstream.cli.init.terminal import Terminal
from lotstream.errors import excerpt
from lotstream.files.doubts import Setting, sample_text
from lotstream.files.tables import (
    KINDS,
    FileLayout,
    Holds,
    OtherColumn,
    code_place,
    group_text,
    heading_of,
    new_values,
    only,
    without,
)

_DATE_FIELDS = ("period", "booked")


class Columns:
    """Each method that returns True has changed the settings, so the sheets must be read again."""

    def __init__(self, layouts: list[FileLayout], draft: Draft, terminal: Terminal) -> None:
        self._layouts, self._draft, self._terminal = layouts, draft, terminal

    def confirm(self) -> bool:
        for layout in self._layouts:
            self._draft.confirm(layout.sheet, {})
            if self._numbers_and_dates(layout):
                return True
            for column in layout.others:
                if self._column(layout, column):
                    return True
        return False

    def _numbers_and_dates(self, layout: FileLayout) -> bool:
        """Offer the new columns of numbers and dates, since one may be a field."""
        known, fields = self._draft.known(layout.sheet), KINDS[layout.sheet].fields.values()
        columns = [
            column
            for column in layout.others
            if column.holds in (Holds.NUMBERS, Holds.DATES) and any(column.values)
            if column.name not in known and not (column.is_read or column.is_settled)
            if any(f.meaning and _suits(f.name, column) for f in fields)
        ]
        if not columns:
            return False
        read = "; ".join(f"{name}: {', '.join(own)}" for name, own in layout.fields.items())
        question = [
            f"{layout.path}: does one of these columns change what to buy?",
            f"  What is read: {read}",
        ]
        options = [f"{column.name}: {sample_text(column.values)}" for column in columns]
        if place := self._terminal.choose(question, ["No, leave them out", *options], usual=0):
            column = columns[place - 1]
            suited = [field for field in fields if field.meaning and _suits(field.name, column)]
            meanings = [*(field.meaning for field in suited), "none of these; leave it out"]
            place = self._terminal.choose([f"What is {excerpt(column.name)}?"], meanings, None)
            if place == len(suited):
                self._draft.confirm(layout.sheet, {column.name: []})
                return True
            field = suited[place].name
            added = layout.fields.get(field, []) if field == "blocked" else []
            self._draft.add(
                ("column", f"{layout.label}.{field}={n}") for n in (*added, column.name)
            )
            return True
        self._draft.confirm(layout.sheet, {column.name: [] for column in columns})
        return False

    def _column(self, layout: FileLayout, column: OtherColumn) -> bool:
        known = self._draft.known(layout.sheet).get(column.name)
        if known is not None:
            return bool(new := new_values(column, known)) and self._new_values(layout, column, new)
        is_kind = column.holds is Holds.KINDS
        values = column.values if is_kind and not column.is_mark else []
        self._draft.confirm(layout.sheet, {column.name: values})
        if not is_kind or len(column.groups) < 2 or column.is_read:
            return False
        return self._rows_that_count(layout, column)

    def _rows_that_count(self, layout: FileLayout, column: OtherColumn) -> bool:
        """Ask which of a column's values count, and whether they are planned apart."""
        apart = self._kept_apart(layout, column)
        if column.is_settled:
            return column.is_site and self._added_or_apart(column, apart)
        groups = column.groups
        texts = [group_text(column, value) for value in groups]
        options = ["All of them count", "Some do not count", "All count, and so does any new value"]
        if apart:
            options.append("All count, and each is planned apart")
        question = [f"{layout.path}: {excerpt(column.name)} parts the rows. Which count?"]
        place = self._terminal.choose([*question, *(f"  {text}" for text in texts)], options, 0)
        if place == 1:
            picked = self._terminal.choose_some("Which do not count?", texts)
            self._leave_out(layout, column, [groups[n] for n in picked])
            if column.is_site and len(groups) - len(picked) > 1:
                self._added_or_apart(column, apart)
        elif place == 2:
            self._draft.confirm(layout.sheet, {column.name: []})
        elif place == 3:
            self._draft.add(apart)
        return place in (1, 3)

    def _added_or_apart(self, column: OtherColumn, apart: list[Setting]) -> bool:
        question = (
            f"Are the rows that count added up, or is each {excerpt(column.name)} planned apart?"
        )
        if apart and self._terminal.choose([question], ["Added up", "Planned apart"], usual=0):
            self._draft.add(apart)
            return True
        return False

    def _new_values(self, layout: FileLayout, column: OtherColumn, new: list[str]) -> bool:
        texts = [group_text(column, value) for value in new]
        question = [f"{layout.path}: {excerpt(column.name)} has what is new. Does it count?"]
        options = [
            "Yes",
            "No",
            "Yes, and so does any new value",
            *(["Only some"] if new[1:] else []),
        ]
        place = self._terminal.choose([*question, *(f"  {text}" for text in texts)], options, 0)
        unwanted = new if place == 1 else []
        if place == 3:
            unwanted = [new[n] for n in self._terminal.choose_some("Which do not count?", texts)]
        known = [] if place == 2 else [*self._draft.known(layout.sheet)[column.name], *new]
        self._draft.confirm(layout.sheet, {column.name: known})
        self._leave_out(layout, column, unwanted)
        wanted = [value for value in column.passed_over if value in new and value not in unwanted]
        for value in wanted:
            self._draft.add(only(_named(layout, column), value).settings)
        return bool(unwanted or wanted)

    def _leave_out(self, layout: FileLayout, column: OtherColumn, values: list[str]) -> None:
        """Enter that values do not count. They are not known, so they cannot come back unseen."""
        known = self._draft.known(layout.sheet)[column.name]
        self._draft.confirm(layout.sheet, {column.name: [v for v in known if v not in values]})
        names = [_named(layout, column)]
        items = self._layouts[0]
        if items.sheet == "items" and items.is_shared and layout.is_shared and not column.is_site:
            names.append(_named(items, column))
        for name in names:
            if column.is_mark and "*" in values:
                self._draft.add(only(name, "").settings)
            else:
                self._draft.add(without(name, *values).settings)

    def _kept_apart(self, layout: FileLayout, column: OtherColumn) -> list[Setting]:
        """Return the settings that plan each value apart, if every sheet has such a column."""
        if (
            column.is_mark
            or layout.sheet == "history"
            or (layout.sheet == "items" and not column.is_site)
        ):
            return []
        settings: list[Setting] = []
        for other in self._layouts:
            own = column if other is layout else _counterpart(column, other)
            if own and (item := other.fields.get("item")):
                names = [*item, own.name]
                if column.is_site or code_place(list(map(heading_of, names))) == len(item):
                    names = [own.name, *item]
                if other.sheet == "history":
                    settings += (("item_column", name) for name in names)
                else:
                    settings += (("column", f"{other.label}.item={name}") for name in names)
            elif other.sheet != "items" and (other.fields or other.sheet == "history"):
                return []
        return settings


def _suits(field: str, column: OtherColumn) -> bool:
    return (field in _DATE_FIELDS) == (column.holds is Holds.DATES)


def _named(layout: FileLayout, column: OtherColumn) -> str:
    """Return what a condition calls a column, in all files of its sheet."""
    return column.name if layout.sheet == "history" else f"{layout.sheet}.{column.name}"


def _counterpart(column: OtherColumn, layout: FileLayout) -> OtherColumn | None:
    """Return another file's column with the same heading, or else with some of the same values."""
    values = {value for value in column.values if value}
    same = [
        own
        for own in layout.others
        if heading_of(own.name).letters == heading_of(column.name).letters
    ]
    alike = [
        own for own in layout.others if own.is_site and column.is_site and values & {*own.values}
    ]
    return next(iter(same or alike), None)
