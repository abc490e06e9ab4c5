"""Asks which rows count, by each column that parts them, and enters all columns as known."""

from lotstream.cli.init.draft import Draft
from lotstream.cli.init.fields import offer_columns
from lotstream.cli.init.terminal import Terminal
from lotstream.files.cells import listed
from lotstream.files.doubts import Setting
from lotstream.files.tables import (
    FileLayout,
    Holds,
    OtherColumn,
    counterpart,
    group_text,
    is_doubtful,
    kept_apart,
    new_values,
    only,
    without,
)

_ALL, _SOME = "All of them count", "Some do not count"
_ANY, _APART = "All count, and so does any new value", "All count, and each is planned apart"
_YES, _NO, _YES_TO_ANY, _ONLY_SOME = "Yes", "No", "Yes, and so does any new value", "Only some"


class RowQuestions:
    """Each method that returns True has changed the settings, so the sheets must be read again."""

    def __init__(self, layouts: list[FileLayout], draft: Draft, terminal: Terminal) -> None:
        self._layouts, self._draft, self._terminal = layouts, draft, terminal

    def ask(self) -> bool:
        for layout in self._layouts:
            if not layout.fields:  # it has no rows yet
                continue
            self._draft.confirm(layout.sheet, {})
            if offer_columns(layout, self._layouts, self._draft, self._terminal):
                return True
            for column in layout.others:
                if self._column(layout, column):
                    return True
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
        counting = set()
        for other in self._layouts:
            if other.sheet != layout.sheet and (own := counterpart(column, other)):
                known = self._draft.known(other.sheet).get(own.name, ())
                counting |= {value.casefold() for value in own.values if value in known}
        return counting

    def _add_known(self, layout: FileLayout, column: OtherColumn, values: list[str]) -> None:
        known = self._draft.known(layout.sheet).get(column.name, [])
        self._draft.confirm(layout.sheet, {column.name: [*known, *values]})

    def _new_column(self, layout: FileLayout, column: OtherColumn) -> bool:
        """Ask which of a column's values count, and whether they are planned apart."""
        known = self._draft.known(layout.sheet)
        left = [own for own in layout.others if own.name not in known and _is_asked_about(own)]
        self._take_all(layout, column)
        if column.is_settled and column.is_site and len(column.groups) > 1 and not column.is_read:
            return self._added_or_apart(column, kept_apart(column, layout, self._layouts))
        if not _is_asked_about(column):
            return False
        groups, apart = column.groups, kept_apart(column, layout, self._layouts)
        texts = [group_text(column, value) for value in groups]
        rest = f"All count, here and in {listed(own.name for own in left[1:])}"
        options = [_ALL, _SOME, _ANY, *([_APART] if apart else []), *([rest] if left[3:] else [])]
        question = [f"{layout.path}: {column.title} parts the rows. Which count?"]
        question += (f"  {text}" for text in texts)
        chosen = options[self._terminal.choose(question, options, usual=0)]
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
        question += (f"  {text}" for text in texts)
        options = [_YES, _NO, _YES_TO_ANY, *([_ONLY_SOME] if new[1:] else [])]
        was_empty = self._draft.known(layout.sheet).get(column.name) == [""]
        likely = _YES_TO_ANY if was_empty and column.holds is not Holds.KINDS else _YES
        usual = None if is_doubtful_too else options.index(likely)
        chosen = options[self._terminal.choose(question, options, usual)]
        unwanted = new if chosen == _NO else []
        if chosen == _ONLY_SOME:
            unwanted = [new[n] for n in self._terminal.choose_some("Which do not count?", texts)]
        self._add_known(layout, column, new)
        if chosen == _YES_TO_ANY:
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


def _is_asked_about(column: OtherColumn) -> bool:
    is_open = not (column.is_read or column.is_settled)
    return is_open and column.holds is Holds.KINDS and len(column.groups) > 1


def _named(layout: FileLayout, column: OtherColumn) -> str:
    """Return what a condition calls a column, in all files of its sheet."""
    return column.name if layout.sheet == "history" else f"{layout.sheet}.{column.name}"
