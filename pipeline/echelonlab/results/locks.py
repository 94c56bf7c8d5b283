"""The locks in a sweep's folder.

The system frees an flock when its process dies. On a disk without flock, the lock is a file that names its
process and host. Only that host can tell that the process has died, so elsewhere the user has to.
"""

import errno
import fcntl
import os
import re
import shlex
import tempfile
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

DRIVER_LOCK = ".driver.lock"
MIRROR_LOCK = ".mirror.lock"
# From Lustre, from NFS without its lock service, and from others. 524 is the kernel's own ENOTSUPP.
_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, 524}
# filelock writes the process id, and below it the host, to which it may add the process's namespace.
_OWNER = re.compile(r"(\d+)\n(.+?)(?:\?pidns-\w+)?$", re.MULTILINE)


class FolderLock:
    def __init__(self, file: Path) -> None:
        self._file = Path(os.path.abspath(file))
        self._outlives_its_process = not has_flock(file.parent)
        self._lock = (SoftFileLock if self._outlives_its_process else FileLock)(file)

    def acquire(self, seconds: float) -> bool:
        try:
            self._lock.acquire(timeout=seconds)
        except Timeout:
            return False
        return True

    def release(self) -> None:
        self._lock.release(force=True)

    def is_taken(self) -> bool:
        """Also clears a lock that a dead process of this host has left."""
        try:
            is_free = self.acquire(0.1)
        except OSError:  # a read-only folder
            return False
        self.release()
        return not is_free

    def way_out(self) -> str | None:
        """For a lock that is taken, if its process may be dead. It ends with a command."""
        if not self._outlives_its_process:
            return None
        owner = None
        with suppress(OSError):
            owner = _OWNER.match(self._file.read_text(errors="replace"))
        if owner:
            whose = f"names process {owner[1]} on host {owner[2]}"
            check = f"that it has ended (`ps -p {owner[1]}` on {owner[2]}, or your batch system's queue)"
        else:
            whose = "names no host, as when the folder was copied from another disk"
            check = "that no echelon command uses this folder, on any host"
        return (
            f"This disk has no flock, so a lock can outlive its process. {self._file} {whose}. "
            f"Make sure {check}, and only then remove the lock: {shlex.join(['rm', str(self._file)])}"
        )


def has_flock(folder: Path) -> bool:
    try:
        with tempfile.TemporaryFile(dir=folder, prefix=".") as probe:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _NO_FLOCK
    return True
