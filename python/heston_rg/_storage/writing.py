"""Writes a file wherever `open` could, and leaves the older one whole if that fails."""

import os
import secrets
import shutil
from pathlib import Path


def write_safely(path: str, content: bytes) -> None:
    try:
        if not os.path.basename(path) or (os.path.exists(path) and not os.path.isfile(path)):
            with open(path, "wb") as stream:  # A pipe takes it as it is, and a folder refuses.
                stream.write(content)
            return
        old = _status_if_writable(path)
        if old is None:
            _rename_onto(path, content, None)
        elif old.st_nlink > 1:  # A rename would leave its other names with the older content.
            _overwrite(path, content, old.st_size)
        else:
            try:
                _rename_onto(path, content, old)
            except PermissionError:  # The folder is protected, or the file has another owner.
                _overwrite(path, content, old.st_size)
    except OSError as error:
        raise type(error)(error.errno, error.strerror or str(error), path) from None


def _status_if_writable(path: str) -> os.stat_result | None:
    """None for a new file. A rename needs no permission on the file, so this asks for it."""
    try:
        os.close(os.open(path, os.O_WRONLY))
    except FileNotFoundError:
        return None
    return os.stat(path)


def _rename_onto(path: str, content: bytes, old: os.stat_result | None) -> None:
    """The new file has the older one's owner and permissions before it has any content."""
    target = Path(path).resolve()
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
    mode = 0o666 if old is None else 0o600
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if old is not None:
                new = os.fstat(file.fileno())
                if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
                    shutil.chown(temporary, old.st_uid, old.st_gid)
                shutil.copystat(target, temporary)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except BaseException:
        if os.path.lexists(temporary):
            temporary.unlink()
        raise


def _overwrite(path: str, content: bytes, old_size: int) -> None:
    """The file grows first, so that a full disk shows before any older byte has changed."""
    try:
        with open(path, "ab") as file:
            file.write(content[old_size:])
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        os.truncate(path, old_size)
        raise
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags & ~os.O_TRUNC)) as file:
        file.write(content)
        file.truncate()
