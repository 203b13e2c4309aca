"""The share of a search that one cluster task does."""

import json
import math
import os
import tempfile
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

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


def search(task: Task, command: Sequence[str], fasta: Sequence[str], skipped: Path) -> Iterator[pa.RecordBatch]:
    """Streams the task's matches, then puts its skipped spectra at `skipped`."""
    with tempfile.TemporaryDirectory() as scratch:
        local = Path(scratch, skipped.name)
        yield from _program.stream([*command, f"--shard={task.shard}/{task.shards}", f"--skipped={local}", task.source])
        # Every attempt at a task has the same rows and the same final name, so a retry doubles nothing.
        hidden = skipped.with_name(f".{uuid.uuid4().hex}.parquet.tmp")
        pq.write_table(_with_fasta(local, fasta), hidden, compression="zstd")
        hidden.replace(skipped)


def _with_fasta(path: Path, fasta: Sequence[str]) -> pa.Table:
    """The program has recorded its executor's copy of the index, which would tell a reader nothing."""
    with pq.ParquetFile(path) as file:
        stamp = {key: value for key, value in file.metadata.metadata.items() if key.startswith(b"allpep.")}
        return file.read().replace_schema_metadata(stamp | {b"allpep.fasta": json.dumps(fasta)})
