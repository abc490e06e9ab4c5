"""Reads the daemon's terms: at the start, on request, and when one of their files has changed."""

from collections.abc import Callable
from hashlib import file_digest
from itertools import islice
from pathlib import Path

from lotstream.daemon.pipeline.policy_changes import general_changes
from lotstream.errors import LotstreamError
from lotstream.planning.terms import PartialTerms, Policy
from lotstream.planning.terms.policy import ITEMS_WITH_TERMS_AT_HAND
from lotstream.settings.model import Settings


class TermsReader:
    """Holds the terms in force, and knows whether their files have changed since."""

    def __init__(
        self,
        settings: Settings,
        read_settings: Callable[[], Settings],
        read_policy: Callable[[Settings], Policy],
        terms_files: Callable[[Settings], list[Path]],
    ) -> None:
        """Read the terms of these settings. `read_settings` gives them as they are by then."""
        self._settings, self._read_settings = settings, read_settings
        self._read_policy, self._terms_files = read_policy, terms_files
        self._look_at(settings)
        self.policy = self._read(settings)
        """The terms that were last taken."""

    def items_file_was_saved(self) -> bool:
        return list(map(_status, self._paths)) != self._status

    def reload(self) -> bool:
        """Read the settings and their files again, and return True. An error changes nothing."""
        settings = self._read_settings()
        self._look_at(settings)
        self.policy, self._settings = self._checked(self._read(settings)), settings
        return True

    def reload_items(self) -> bool:
        """Do as `reload` does under the old settings. Return False if the files are as before.

        Nobody has asked for it, so a file that may have been cut off is not taken.
        """
        before = self._digest
        self._look_at(self._settings)
        if self._digest == before:
            return False
        policy = self._checked(self._read(self._settings))
        _check_not_cut_off(self._settings.items, self.policy.items, policy.items)
        _check_not_cut_off(self._settings.suppliers, self.policy.suppliers, policy.suppliers)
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
        """Note how the files are. This comes before reading them, so that no change is missed."""
        self._paths = paths = self._terms_files(settings)
        self._status, self._digest = list(map(_status, paths)), list(map(_digest, paths))

    def _checked(self, policy: Policy) -> Policy:
        if (policy.calendar, policy.clock) != (self.policy.calendar, self.policy.clock):
            changes = general_changes(self.policy, policy)
            raise LotstreamError(
                "calendar, timezone and clock cannot change in a reload, and this one takes "
                + ", ".join(f"{name} from {old} to {new}" for name, old, new in changes)
            )
        return policy


def _check_not_cut_off(
    path: Path | None, old: dict[str, PartialTerms], new: dict[str, PartialTerms]
) -> None:
    if (lost := len(old.keys() - new.keys())) > max(len(old) / 10, 1):
        raise LotstreamError(
            f"{path} has lost {lost:,} of its {len(old):,} rows, as if it were cut off. "
            "If it is right, reload the daemon with SIGHUP"
        )


def _status(path: Path) -> tuple[int, ...] | None:
    """Return what changes whenever a file is saved. A pipe has nothing, and is read only once."""
    try:
        status = path.stat() if path.is_file() else None
    except OSError:
        return None
    return status and (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _digest(path: Path) -> bytes | None:
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file_digest(file, "sha256").digest()
    except OSError:
        pass  # reading the terms will name the cause
    return None
