"""Searches many runs on Apache Spark, into one results folder."""

import contextlib
import hashlib
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark import SparkContext, SparkFiles, TaskContext, cloudpickle
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from allpep import _program, _store, _tasks
from allpep._arguments import File, Files, Setting, flags, paths

__all__ = ["search"]

# The program leaves this in a folder that it has begun, and refuses to summarize the folder while it is there.
_UNFINISHED = "_unfinished"

# The tasks' code travels with them, so executors need pyarrow but not this package.
for _module in (_program, _store, _tasks):
    cloudpickle.register_pickle_by_value(_module)  # type: ignore[no-untyped-call]


def search(
    spark: SparkSession,
    spectra: Files,
    fasta: Files,
    output: File,
    *,
    shard_mb: float = 1000,
    pipeline: File = "auto",
    **settings: Setting,
) -> DataFrame:
    """Search `spectra` on the cluster, write the results folder `output`, and return its matches table.

    `allpep summarize` then finishes the folder, with one FDR over all runs. The spectra and `output` are in S3, or have
    the same paths on every machine. A run is cut into one task for every `shard_mb` megabytes of its file. `pipeline`
    and the other keywords are the settings of `allpep pipeline`, written as for `allpep.search`.
    """
    program = _program.find()
    folder = _store.Folder(_store.absolute(os.fspath(output)), program)
    if not shard_mb > 0:
        raise ValueError(f"shard_mb must be above 0, not {shard_mb}")
    if folder.names():
        raise FileExistsError(f"{folder.place} is not empty: choose another folder")
    tasks = _tasks.plan(_store.runs(program, paths(spectra)), shard_mb * 1e6)
    toml = _program.run([program, "pipeline", *flags(settings), "--", os.fspath(pipeline)])
    try:
        schema, sent = _begin(spark.sparkContext, tasks, toml, paths(fasta), folder)
        damage = _run(spark.sparkContext, tasks, sent, folder.place)
    except BaseException:
        # The folder was empty. Left half full, it would refuse the next try.
        with contextlib.suppress(_program.AllpepError, OSError):
            folder.remove(sorted(folder.names(), key=lambda name: name == _UNFINISHED))
        raise
    folder.remove([_UNFINISHED])
    if damage:
        text = f"input was damaged in {len(damage)} place(s), such as {damage[0]}"
        warnings.warn(text, _program.DamagedInputWarning, stacklevel=2)
    if _store.is_in_s3(folder.place):
        return _matches_in_s3(spark, folder.place, len(tasks), schema, sent["program"])
    # To Spark's reader, the path is a pattern.
    return spark.read.parquet("file://" + re.sub(r"[][{}*?\\]", r"\\\g<0>", f"{folder.place}/matches"))


def _begin(
    context: SparkContext, tasks: list[_tasks.Task], toml: str, fasta: list[str], folder: _store.Folder
) -> tuple[pa.Schema, dict[str, str]]:
    """Builds the index and begins the folder. Gives the matches' schema, and the names of what executors are sent."""
    with tempfile.TemporaryDirectory() as scratch:
        index, settings = Path(scratch, "peptides.index"), Path(scratch, "pipeline.toml")
        settings.write_text(toml, encoding="utf-8")
        _program.run([folder.program, "index", *flags({"pipeline": settings, "fasta": fasta, "output": index})])
        prepare = ["prepare", *flags({"pipeline": settings, "peptide_index": index, "output": folder.place})]
        empty, *_ = _program.stream([folder.program, *prepare, "--", *sorted({task.source for task in tasks})])
        files = {"index": index, "pipeline": settings, "program": Path(folder.program)}
        return empty.schema, {role: _send(context, file) for role, file in files.items()}


def _run(context: SparkContext, tasks: list[_tasks.Task], sent: dict[str, str], place: str) -> list[str]:
    """Runs every task, and says where the input was damaged."""

    def run_task(numbered: tuple[int, _tasks.Task]) -> list[str]:
        running = TaskContext.get()
        options = [f"--pipeline={SparkFiles.get(sent['pipeline'])}", f"--peptide-index={SparkFiles.get(sent['index'])}"]
        options.append(f"--threads={running.cpus() if running else 1}")
        folder = _store.Folder(place, os.environ.get("ALLPEP") or SparkFiles.get(sent["program"]))
        return _tasks.search(numbered[1], options, folder, _tasks.PART.format(numbered[0]))

    return context.parallelize(list(enumerate(tasks)), len(tasks)).flatMap(run_task).collect()


def _matches_in_s3(spark: SparkSession, place: str, parts: int, schema: pa.Schema, program: str) -> DataFrame:
    """Spark's own reader would need Hadoop's S3 libraries, and settings of its own."""

    def read(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        folder = _store.Folder(place, os.environ.get("ALLPEP") or SparkFiles.get(program))
        for number in (number for batch in batches for number in batch["id"].to_pylist()):
            with tempfile.TemporaryDirectory() as scratch:
                folder.get(f"matches/{_tasks.PART.format(number)}", Path(scratch, "part"))
                with pq.ParquetFile(Path(scratch, "part")) as part:
                    yield from (batch.cast(schema) for batch in part.iter_batches())

    return spark.range(parts, numPartitions=parts).mapInArrow(read, from_arrow_schema(schema))


def _send(context: SparkContext, file: Path) -> str:
    """Has each executor fetch a file once. It is named by its content, so later searches share the copy."""
    digest = hashlib.sha256()
    with file.open("rb") as content:
        while block := content.read(1 << 20):
            digest.update(block)
    # Executors may join at any time, so the copy lies where Spark keeps it until the context stops.
    kept = Path(SparkFiles.getRootDirectory(), "allpep", f"{digest.hexdigest()[:16]}-{file.name}")
    if not kept.exists():
        kept.parent.mkdir(exist_ok=True)
        Path(shutil.copy(file, kept.with_name("unfinished"))).replace(kept)
        context.addFile(str(kept))
    return kept.name
