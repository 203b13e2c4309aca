"""Searches many runs on Apache Spark, into one results folder."""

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

from allpep import _program, _tasks
from allpep._arguments import File, Files, Setting, flags, paths

__all__ = ["search"]

# The tasks' code travels with them, so executors need pyarrow but not this package.
for _module in (_program, _tasks):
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

    `allpep summarize` then finishes the folder, with one FDR over all runs. The spectra and `output` must have the
    same paths on every machine. A run is cut into one task for every `shard_mb` megabytes of its file. `pipeline` and
    the other keywords are the settings of `allpep pipeline`, written as for `allpep.search`.
    """
    folder, sources = Path(os.path.abspath(output)), [os.path.abspath(path) for path in paths(spectra)]
    if not shard_mb > 0:
        raise ValueError(f"shard_mb must be above 0, not {shard_mb}")
    if folder.exists() and any(folder.iterdir()):
        raise FileExistsError(f"{folder} is not empty: choose another folder")
    tasks, program = _tasks.plan(sources, shard_mb * 1e6), _program.find()
    toml = _program.run([program, "pipeline", *flags(settings), "--", os.fspath(pipeline)])
    try:
        matches = _matches(spark, tasks, program, toml, paths(fasta), folder)
        # Spark publishes the part of one successful attempt for each task.
        matches.write.parquet(f"file://{folder / 'matches'}", compression="zstd")
    except BaseException:
        # The folder was empty. Left half full, it would refuse the next try, or pass for a whole search.
        for made in folder.iterdir() if folder.exists() else ():
            if made.is_dir():
                shutil.rmtree(made, ignore_errors=True)
            else:
                made.unlink(missing_ok=True)
        raise
    _warn_of_damage(folder / "_skipped")
    # To Spark's reader, the path is a pattern.
    return spark.read.parquet("file://" + re.sub(r"[][{}*?\\]", r"\\\g<0>", str(folder / "matches")))


def _matches(
    spark: SparkSession, tasks: list[_tasks.Task], program: str, toml: str, fasta: list[str], folder: Path
) -> DataFrame:
    """Builds the index, begins the folder and sends the index out. The searches run when the DataFrame is used."""
    pipeline = f"--pipeline={folder / 'pipeline.toml'}"
    with tempfile.TemporaryDirectory() as scratch:
        index, settings = Path(scratch, "peptides.index"), Path(scratch, "pipeline.toml")
        settings.write_text(toml, encoding="utf-8")
        _program.run([program, "index", *flags({"pipeline": settings, "fasta": fasta, "output": index})])
        prepare = [program, "prepare", *flags({"pipeline": settings, "peptide_index": index, "output": folder})]
        empty, *_ = _program.stream([*prepare, "--", *sorted({task.source for task in tasks})])
        # Spark writes only a folder that it makes itself.
        (folder / "matches").rmdir()
        sent_index, sent_program = (_send(spark.sparkContext, file) for file in (index, Path(program)))

    def run_tasks(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        context = TaskContext.get()
        command = [os.environ.get("ALLPEP") or SparkFiles.get(sent_program), "search", pipeline]
        command += [f"--peptide-index={SparkFiles.get(sent_index)}", f"--threads={context.cpus() if context else 1}"]
        for batch in batches:
            for number in batch["id"].to_pylist():
                yield from _tasks.search(tasks[number], command, folder, f"part-{number:05}.parquet")

    return spark.range(len(tasks), numPartitions=len(tasks)).mapInArrow(run_tasks, from_arrow_schema(empty.schema))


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


def _warn_of_damage(parts: Path) -> None:
    damaged = pq.read_table(parts, columns=["source", "detail"], filters=[("reason", "=", "damaged")])
    for first in damaged.slice(0, 1).to_pylist():
        text = f"input was damaged in {damaged.num_rows} place(s), such as {first['source']}: {first['detail']}"
        warnings.warn(text, _program.DamagedInputWarning, stacklevel=3)
