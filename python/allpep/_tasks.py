"""The share of a search that one cluster task does."""

import math
import os
import shutil
import tempfile
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from allpep import _program


class Task(NamedTuple):
    """One shard of one run. Shards count from 1."""

    source: str
    shard: int
    shards: int


def plan(sources: Sequence[str], shard_bytes: float) -> list[Task]:
    """The largest shares come first, so that none of them is left to run alone at the end."""
    if not sources:
        raise ValueError("no spectrum files were given")
    [(commonest, times)] = Counter(map(os.path.realpath, sources)).most_common(1)
    if times > 1:
        raise ValueError(f"{commonest} is given twice, and its spectra would count double")
    sizes = {source: os.path.getsize(source) for source in sources}
    shards = {source: max(1, math.ceil(size / shard_bytes)) for source, size in sizes.items()}
    ordered = sorted(sizes, key=lambda source: -sizes[source] / shards[source])
    return [Task(source, shard + 1, shards[source]) for source in ordered for shard in range(shards[source])]


def search(task: Task, command: Sequence[str], folder: Path, name: str) -> Iterator[pa.RecordBatch]:
    """Streams the task's matches, then puts each of its side parts under `name` in the results folder."""
    with tempfile.TemporaryDirectory() as scratch:
        beside = [f"--skipped={Path(scratch, '_skipped.parquet')}", f"--side-parts={scratch}"]
        yield from _program.stream([*command, f"--shard={task.shard}/{task.shards}", *beside, task.source])
        for local in Path(scratch).glob("*.parquet"):
            # Every attempt at a task has the same final name, and one that dies leaves nothing that *.parquet matches.
            hidden = folder / local.stem / f".{uuid.uuid4().hex}.tmp"
            shutil.copyfile(local, hidden)
            hidden.replace(hidden.with_name(name))
