"""What a new policy changes, for the log: each setting, old and new, and for how many items."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

from lotstream.messages.encode import Message
from lotstream.messages.journal import event_message, terms_fields
from lotstream.planning.terms import PartialTerms, Policy

_LINES_A_SETTING = 5
_IMPLIED = {"mode": "order", "rule": "hstar"}

Change = tuple[str, Any, Any]
"""A setting, with its old and its new value. None means that it is not set."""


def general_changes(old: Policy, new: Policy) -> list[Change]:
    """Return the changes outside the items file."""
    return _term_changes(old.defaults, new.defaults) + _shared_changes(old, new)


class PolicyChanges:
    """Counts the changes, one item at a time."""

    def __init__(self, old: Policy, new: Policy) -> None:
        self._old, self._new, self._items = old, new, 0
        self._counts = Counter(dict.fromkeys(_term_changes(old.defaults, new.defaults), 0))
        self._examples: dict[Change, str] = {}
        self.lost_lead_time: set[str] = set()
        """The items whose own row had a lead time, and which now fall back on another."""
        self.gained_lead_time: set[str] = set()

    def add(self, item: str) -> None:
        self._items += 1
        old, new = self._old.given_for(item), self._new.given_for(item)
        had, has = (_has_lead_time(policy.items.get(item)) for policy in (self._old, self._new))
        has_lost = had and not has and not (old.discontinued or new.discontinued)
        if has_lost and (old.lead_time, old.lead_workdays) != (new.lead_time, new.lead_workdays):
            self.lost_lead_time.add(item)
        if has and not had:
            self.gained_lead_time.add(item)
        for change in _term_changes(old, new):
            self._counts[change] += 1
            self._examples.setdefault(change, item)

    def lines(self) -> list[Message]:
        """Return the commonest changes of each setting, and then one line for all its others."""
        shared = [(change, self._items) for change in _shared_changes(self._old, self._new)]
        by_setting: dict[str, list[Message]] = defaultdict(list)
        for change, items in self._counts.most_common() + shared:
            line = dict(zip(("setting", "old", "new"), change, strict=True), items=items)
            example = {"such_as": self._examples[change]} if change in self._examples else {}
            by_setting[change[0]].append(line | example)
        for lines in by_setting.values():
            if len(rest := lines[_LINES_A_SETTING:]) > 1:
                total = sum(line["items"] for line in rest)
                others = {"setting": rest[0]["setting"], "old": "others", "new": "others"}
                lines[_LINES_A_SETTING:] = [others | {"items": total}]
        return [line for lines in by_setting.values() for line in lines]


def _has_lead_time(row: PartialTerms | None) -> bool:
    return row is not None and (row.lead_time, row.lead_workdays) != (None, None)


def _term_changes(old: PartialTerms, new: PartialTerms) -> list[Change]:
    if old == new:
        return []
    return _differences(_IMPLIED | terms_fields(old), _IMPLIED | terms_fields(new))


def _shared_changes(old: Policy, new: Policy) -> list[Change]:
    bare = (
        replace(policy, defaults=PartialTerms(), items={}, suppliers={}) for policy in (old, new)
    )
    before, after = (event_message(policy, policy.calendar) for policy in bare)
    for fields in (before, after):
        fields["holidays"] = ",".join(fields.get("holidays", ())) or None
    return _differences(before, after)


def _differences(old: Message, new: Message) -> list[Change]:
    return [(k, old.get(k), new.get(k)) for k in old | new if old.get(k) != new.get(k)]
