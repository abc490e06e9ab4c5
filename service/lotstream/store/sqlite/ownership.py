"""Who owns a store's files. Root's commands must leave them to the service."""

import os
import shutil
from contextlib import suppress
from pathlib import Path


def give_to_owner_of(store: Path, file: Path) -> None:
    """Give a new file the store's permissions, and its owner if this user may."""
    with suppress(OSError):
        shutil.copymode(store, file)
        if hasattr(os, "chown"):
            os.chown(file, store.stat().st_uid, store.stat().st_gid)


def foreign_file(store: Path) -> str | None:
    """Say which of the store's files this user may not write, and whose it is."""
    for file in (Path(f"{store}{ending}") for ending in ("", "-wal", "-shm", "-lock")):
        if os.path.isfile(file) and not os.access(file, os.R_OK | os.W_OK):  # noqa: PTH113
            owner = f"user {file.stat().st_uid}"
            with suppress(KeyError, NotImplementedError):
                owner = file.owner()
            return f"{file.name} belongs to {owner}, and this user may not write it"
    return None
