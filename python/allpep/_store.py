"""Files on a file system or objects in S3. The program reaches S3, so this package needs no client of its own."""

import os
import re
import shutil
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from allpep import _program

# Names in one command line, which the system limits.
_REMOVED_AT_ONCE = 500


def is_in_s3(place: str) -> bool:
    return re.match("s3a?://", place, re.IGNORECASE) is not None


def absolute(place: str) -> str:
    return place.rstrip("/") if is_in_s3(place) else os.path.abspath(place)


def runs(program: str, places: Sequence[str]) -> list[tuple[str, int]]:
    """Each run with its size in bytes. A Bruker run is a folder, and a `*` in S3 stands for every run that fits."""
    found = []
    for place in map(absolute, places):
        if is_in_s3(place):
            lines = _program.run([program, "objects", "find", place]).splitlines()
            found += [(address, int(size)) for size, address in (line.split(" ", 1) for line in lines)]
        else:
            files = Path(place).rglob("*") if os.path.isdir(place) else [Path(place)]
            found.append((place, sum(file.stat().st_size for file in files)))
    return found


class Folder(NamedTuple):
    """A results folder. Names within it have `/` between their steps."""

    place: str
    program: str

    def names(self) -> list[str]:
        if is_in_s3(self.place):
            return self._objects("list", self.place).splitlines()
        return sorted(path.relative_to(self.place).as_posix() for path in Path(self.place).rglob("*"))

    def put(self, file: Path, name: str) -> None:
        """The file appears whole or not at all, in place of any other of that name."""
        if is_in_s3(self.place):
            self._objects("put", str(file), f"{self.place}/{name}")
        else:
            final = Path(self.place, name)
            Path(shutil.copyfile(file, final.with_name(f".{uuid.uuid4().hex}.tmp"))).replace(final)

    def get(self, name: str, file: Path) -> None:
        """For a folder in S3."""
        self._objects("get", f"{self.place}/{name}", str(file))

    def remove(self, names: Sequence[str]) -> None:
        if is_in_s3(self.place):
            for start in range(0, len(names), _REMOVED_AT_ONCE):
                self._objects("remove", self.place, *names[start : start + _REMOVED_AT_ONCE])
            return
        for path in (Path(self.place, name) for name in names):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)

    def _objects(self, action: str, *words: str) -> str:
        return _program.run([self.program, "objects", action, "--", *words])
