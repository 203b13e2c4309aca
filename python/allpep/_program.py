"""Finds and runs the `allpep` program, and turns its exit status into errors and warnings."""

import importlib.metadata
import os
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterator, Sequence

import pyarrow as pa

# The exit status when results were written but some input was damaged.
_DAMAGED = 3


class AllpepError(RuntimeError):
    """The program is missing or has failed. The message is its own."""


class DamagedInputWarning(UserWarning):
    """Some input could not be read. The rest was searched."""


def find() -> str:
    """The path in `ALLPEP`, or else the program that came in this package's wheel, or else `allpep` on `PATH`."""
    named = os.environ.get("ALLPEP")
    found = shutil.which(named or _installed() or "allpep")
    if found:
        return os.path.abspath(found)
    if named:
        raise AllpepError(f"ALLPEP is set to {named}, which is not a program")
    raise AllpepError("the allpep program is not on PATH: install its wheel, or set ALLPEP to its path")


def _installed() -> str | None:
    """A notebook or a service often runs in an environment that was never put on `PATH`."""
    try:
        files = importlib.metadata.files("allpep") or []
    except importlib.metadata.PackageNotFoundError:
        return None
    return next((str(file.locate()) for file in files if file.name in ("allpep", "allpep.exe")), None)


def run(command: Sequence[str]) -> str:
    """What a command prints."""
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    _check(done.returncode, done.stderr)
    return done.stdout.decode()


def stream(command: Sequence[str]) -> Iterator[pa.RecordBatch]:
    """The batches that a command writes, as they come. The first is empty, so that there is always a schema."""
    # Messages go to a file, since a second pipe that nobody reads would fill and stall the search.
    with (
        tempfile.TemporaryFile() as messages,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=messages) as process,
    ):
        assert process.stdout
        unreadable = None
        try:
            reader = pa.ipc.open_stream(process.stdout)
            yield pa.RecordBatch.from_pylist([], schema=reader.schema)
            yield from reader
        except (pa.ArrowInvalid, OSError) as error:
            unreadable = error
        except BaseException:
            process.kill()
            raise
        process.stdout.close()
        # A stream that is cut between two batches looks whole, so only the exit status can tell.
        status = process.wait()
        messages.seek(0)
        _check(status, messages.read())
        if unreadable:
            raise AllpepError(f"allpep wrote no Arrow stream: {unreadable}") from unreadable


def _check(status: int, messages: bytes) -> None:
    text = messages.decode(errors="replace").strip()
    if status == _DAMAGED:
        warnings.warn(text, DamagedInputWarning, stacklevel=4)
    elif status < 0:
        raise AllpepError(f"allpep was ended by signal {-status}\n{text}".strip())
    elif status:
        raise AllpepError(text or f"allpep ended with status {status}")
