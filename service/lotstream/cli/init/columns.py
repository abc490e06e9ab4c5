"""Asks about the columns that were left out, and enters them as known."""

from lotstream.cli.init.draft import Draft
from lotstream.cli.init.terminal import Terminal
from lotstream.files.cells import listed
from lotstream.files.doubts import Setting, sample_text
from lotstream.files.tables import (
    KINDS,
    FileLayout,
    Holds,
    OtherColumn,
    code_place,
    group_text,
    heading_of,
    is_doubtful,
    new_values,
    only,
    without,
)

_ALL, _SOME = "All of them count", "Some do not count"
_ANY, _APART = "All count, and so does any new value", "All count, and each is planned apart"
_DATE_FIELDS = ("period", "booked")


class Columns:
    """Each method that returns True has changed the settings, so the sheets must be read again."""

    def __init__(self, layouts: list[FileLayout], draft: Draft, terminal: Terminal) -> None:
        self._layouts, self._draft, self._terminal = layouts, draft, terminal

    def confirm(self) -> bool:
        for layout in self._layouts:
            if not layout.fields:  # it has no rows yet
                continue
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
        if not (columns and self._terminal.is_asked):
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
            place = self._terminal.choose([f"What is {column.title}?"], meanings, None)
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
        elsewhere = self._counting_elsewhere(layout, column)
        if known is None and not elsewhere:
            return self._new_column(layout, column)
        new = column.values if known is None else new_values(column, known)
        if counting := [value for value in new if value.casefold() in elsewhere]:
            self._add_known(layout, column, counting)
        new = [value for value in new if value not in counting]
        return bool(new) and self._new_values(layout, column, new)

    def _counting_elsewhere(self, layout: FileLayout, column: OtherColumn) -> set[str]:
        """Return the sites or variants that another sheet is known to count."""
        is_place = column.is_site or column.name in layout.fields.get("item", ())
        if not is_place or column.holds is not Holds.KINDS or column.is_mark or column.passed_over:
            return set()
        others = (other for other in self._layouts if other.sheet != layout.sheet)
        named = (
            (other.sheet, own.name) for other in others if (own := _counterpart(column, other))
        )
        return {
            v.casefold() for sheet, name in named for v in self._draft.known(sheet).get(name, ())
        }

    def _add_known(self, layout: FileLayout, column: OtherColumn, values: list[str]) -> None:
        known = self._draft.known(layout.sheet).get(column.name, [])
        self._draft.confirm(layout.sheet, {column.name: [*known, *values]})

    def _new_column(self, layout: FileLayout, column: OtherColumn) -> bool:
        """Ask which of a column's values count, and whether they are planned apart."""
        known = self._draft.known(layout.sheet)
        left = [own for own in layout.others if own.name not in known and _is_asked_about(own)]
        self._take_all(layout, column)
        if column.is_settled and column.is_site and len(column.groups) > 1 and not column.is_read:
            return self._added_or_apart(column, self._kept_apart(layout, column))
        if not _is_asked_about(column):
            return False
        groups, apart = column.groups, self._kept_apart(layout, column)
        texts = [group_text(column, value) for value in groups]
        rest = f"All count, here and in {listed(own.name for own in left[1:])}"
        options = [_ALL, _SOME, _ANY, *([_APART] if apart else []), *([rest] if left[3:] else [])]
        question = [f"{layout.path}: {column.title} parts the rows. Which count?"]
        chosen = options[
            self._terminal.choose([*question, *(f"  {text}" for text in texts)], options, 0)
        ]
        if chosen == _SOME:
            picked = self._terminal.choose_some("Which do not count?", texts)
            self._leave_out(layout, column, [groups[n] for n in picked])
            if column.is_site and len(groups) - len(picked) > 1:
                self._added_or_apart(column, apart)
        elif chosen == _ANY:
            self._draft.confirm(layout.sheet, {column.name: []})
        elif chosen == _APART:
            self._draft.add(apart)
        elif chosen == rest:
            for own in left:
                self._take_all(layout, own)
        return chosen in (_SOME, _APART)

    def _take_all(self, layout: FileLayout, column: OtherColumn) -> None:
        is_held = column.holds is Holds.KINDS and not column.is_mark
        self._draft.confirm(layout.sheet, {column.name: column.values if is_held else []})

    def _added_or_apart(self, column: OtherColumn, apart: list[Setting]) -> bool:
        question = f"Are the rows that count added up, or is each {column.title} planned apart?"
        if apart and self._terminal.choose([question], ["Added up", "Planned apart"], usual=0):
            self._draft.add(apart)
            return True
        return False

    def _new_values(self, layout: FileLayout, column: OtherColumn, new: list[str]) -> bool:
        is_doubtful_too = column.is_settled and any(map(is_doubtful, new))
        if is_doubtful_too and not self._terminal.is_asked:
            return False  # so it stays new, and stops the run
        texts = [group_text(column, value) for value in new]
        question = [f"{layout.path}: do the rows count that have this in {column.title}?"]
        options = [
            "Yes",
            "No",
            "Yes, and so does any new value",
            *(["Only some"] if new[1:] else []),
        ]
        usual = None if is_doubtful_too else 0
        place = self._terminal.choose([*question, *(f"  {text}" for text in texts)], options, usual)
        unwanted = new if place == 1 else []
        if place == 3:
            unwanted = [new[n] for n in self._terminal.choose_some("Which do not count?", texts)]
        self._add_known(layout, column, new)
        if place == 2:
            self._draft.confirm(layout.sheet, {column.name: []})
        self._leave_out(layout, column, unwanted)
        wanted = [value for value in column.passed_over if value in new and value not in unwanted]
        for value in wanted:
            self._draft.add(only(_named(layout, column), value).settings)
        return bool(unwanted or wanted)

    def _leave_out(self, layout: FileLayout, column: OtherColumn, values: list[str]) -> None:
        """Enter that values do not count. They are not known, so they cannot come back unseen."""
        known = self._draft.known(layout.sheet)[column.name]
        if counting := [value for value in known if value not in values]:  # none would mean any
            self._draft.confirm(layout.sheet, {column.name: counting})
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


def _is_asked_about(column: OtherColumn) -> bool:
    is_open = not (column.is_read or column.is_settled)
    return is_open and column.holds is Holds.KINDS and len(column.groups) > 1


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
