"""Reads the daemon's terms: at the start, on request, and when the items file has changed."""

from collections.abc import Callable
from hashlib import file_digest
from itertools import islice
from pathlib import Path

from lotstream.daemon.pipeline.policy_changes import general_changes
from lotstream.errors import LotstreamError
from lotstream.planning.terms import Policy
from lotstream.planning.terms.policy import ITEMS_WITH_TERMS_AT_HAND
from lotstream.settings.model import Settings


class TermsReader:
    """Holds the terms in force, and knows whether the items file has changed since."""

    def __init__(
        self,
        settings: Settings,
        read_settings: Callable[[], Settings],
        read_policy: Callable[[Settings], Policy],
        items_file: Callable[[Settings], Path | None],
    ) -> None:
        """Read the terms of these settings. `read_settings` gives them as they are by then."""
        self._settings, self._read_settings = settings, read_settings
        self._read_policy, self._items_file = read_policy, items_file
        self._look_at(settings)
        self.policy = self._read(settings)
        """The terms that were last taken."""

    def items_file_was_saved(self) -> bool:
        return _status(self._path) != self._status

    def reload(self) -> bool:
        """Read the settings and their files again, and return True. An error changes nothing."""
        settings = self._read_settings()
        self._look_at(settings)
        self.policy, self._settings = self._checked(self._read(settings)), settings
        return True

    def reload_items(self) -> bool:
        """Do as `reload` does under the old settings. Return False if the file is as it was.

        Nobody has asked for it, so a file that may have been cut off is not taken.
        """
        before = self._digest
        self._look_at(self._settings)
        if self._digest == before:
            return False
        policy, old = self._checked(self._read(self._settings)), self.policy.items
        if (lost := len(old.keys() - policy.items.keys())) > max(len(old) / 10, 1):
            raise LotstreamError(
                f"{self._path} has lost {lost:,} of its {len(old):,} rows, as if it were cut off. "
                "If it is right, reload the daemon with SIGHUP"
            )
        self.policy = policy
        return True

    def _read(self, settings: Settings) -> Policy:
        """Work out each item's terms at once, so that the night's positions do not wait for it."""
        policy = self._read_policy(settings)
        if "release" in policy.modes:
            for item in islice(policy.items, ITEMS_WITH_TERMS_AT_HAND):
                policy.terms_for(item)
        return policy

    def _look_at(self, settings: Settings) -> None:
        """Note how the items file is. This comes before reading it, so that no change is missed."""
        self._path = self._items_file(settings)
        self._status, self._digest = _status(self._path), _digest(self._path)

    def _checked(self, policy: Policy) -> Policy:
        if (policy.calendar, policy.clock) != (self.policy.calendar, self.policy.clock):
            changes = general_changes(self.policy, policy)
            raise LotstreamError(
                "calendar, timezone and clock cannot change in a reload, and this one takes "
                + ", ".join(f"{name} from {old} to {new}" for name, old, new in changes)
            )
        return policy


def _status(path: Path | None) -> tuple[int, ...] | None:
    """Return what changes whenever a file is saved. A pipe has nothing, and is read only once."""
    try:
        status = path.stat() if path and path.is_file() else None
    except OSError:
        return None
    return status and (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _digest(path: Path | None) -> bytes | None:
    try:
        if path and path.is_file():
            with path.open("rb") as file:
                return file_digest(file, "sha256").digest()
    except OSError:
        pass  # reading the terms will name the cause
    return None
