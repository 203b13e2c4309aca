"""The share of a search that one cluster task does."""

import math
import os
import tempfile
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq

from allpep import _program, _store

# The name of a task's part in the folder of each table.
PART = "part-{:05}.parquet"


class Task(NamedTuple):
    """One shard of one run. Shards count from 1."""

    source: str
    shard: int
    shards: int


def plan(runs: Sequence[tuple[str, int]], shard_bytes: float) -> list[Task]:
    """The largest shares come first, so that none of them is left to run alone at the end."""
    if not runs:
        raise ValueError("no spectrum files were given")
    real = (source if _store.is_in_s3(source) else os.path.realpath(source) for source, _ in runs)
    [(commonest, times)] = Counter(real).most_common(1)
    if times > 1:
        raise ValueError(f"{commonest} is given twice, and its spectra would count double")
    sizes = dict(runs)
    shards = {source: max(1, math.ceil(size / shard_bytes)) for source, size in runs}
    ordered = sorted(sizes, key=lambda source: -sizes[source] / shards[source])
    return [Task(source, shard + 1, shards[source]) for source in ordered for shard in range(shards[source])]


def search(task: Task, options: Sequence[str], folder: _store.Folder, name: str) -> list[str]:
    """Puts the task's part of each table under `name` in the folder, and says where its input was damaged.

    Every attempt at a task writes the same rows under the same name, so a retry doubles none.
    """
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", _program.DamagedInputWarning)
        matches, skipped = Path(scratch, "matches.parquet"), Path(scratch, "_skipped.parquet")
        outputs = [f"--output={matches}", f"--skipped={skipped}", f"--side-parts={scratch}"]
        _program.run([folder.program, "search", *options, f"--shard={task.shard}/{task.shards}", *outputs, task.source])
        for part in sorted(Path(scratch).glob("*.parquet"), key=lambda part: part == matches):
            folder.put(part, f"{part.stem}/{name}")
        places = pq.read_table(skipped, columns=["source", "reason", "detail"]).to_pylist()
        return [f"{place['source']}: {place['detail']}" for place in places if place["reason"] == "damaged"]
