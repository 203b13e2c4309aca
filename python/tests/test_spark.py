"""Searches on a cluster with two executors, against a plain search."""

import shutil
import sys
from collections import Counter

import pyarrow.parquet as pq
import pytest

import allpep.spark
from allpep import _program
from harness import FASTA, RUNS, SAMPLES, SPECTRA, rows, unsourced
from harness import allpep as run

# Three shards for a run of the example's size.
SHARD_MB = SPECTRA.stat().st_size / 2.5e6

# Stands in for the program. It logs each task, and the first attempt at shard 2 dies after writing all its rows.
DYING_PROGRAM = """#!{python}
import os, pathlib, signal, subprocess, sys
status = subprocess.call([{program!r}, *sys.argv[1:]])
flags = dict(word.split("=", 1) for word in sys.argv if "=" in word)
if "--shard" in flags:
    with open({log!r}, "a") as log:
        print(flags["--shard"], flags["--peptide-index"], sys.argv[0], sep="\\t", file=log)
    if flags["--shard"] == "2/3" and pathlib.Path({log!r}).read_text().count("2/3\\t") == 1:
        os.kill({victim}, signal.SIGKILL)
sys.exit(status)
"""
DYING_AFTER_UPLOAD = """#!/bin/sh
'{program}' "$@" || exit
case "$*" in "objects put "*/matches/part-00001.parquet) mkdir '{died}' && kill -KILL $PPID ;; esac
exit 0
"""


def in_order(table):
    return sorted(table, key=lambda row: (row["source"], row["spectrum_index"], row.get("rank")))


def stamp(folder):
    metadata = pq.read_metadata(folder / "psms.parquet").metadata
    return [metadata[b"allpep." + key] for key in (b"settings", b"fasta", b"tolerances", b"summary")]


def test_shards_of_many_runs_give_the_folder_of_a_plain_search(spark, awkward_input, tmp_path):
    runs, expected, found = [awkward_input[0], SPECTRA], tmp_path / "plain", tmp_path / "on [the] cluster 100%"
    run("search", *runs, "--fasta", FASTA, "--top=3", "--missed-cleavages=1", "-o", expected, status=3)
    with pytest.warns(allpep.DamagedInputWarning, match="1 place.*a <b> & c.mgf"):
        matches = allpep.spark.search(spark, runs, FASTA, found, shard_mb=SHARD_MB, top=3, missed_cleavages=1)
    assert len(list(found.glob("matches/*.parquet"))) >= 6
    assert in_order(matches.toArrow().to_pylist()) == in_order(rows(expected / "matches"))
    run("summarize", found)
    for table in ("psms", "peptides", "proteins", "skipped"):
        assert rows(found / f"{table}.parquet") == rows(expected / f"{table}.parquet"), table
    assert stamp(found) == stamp(expected)


@pytest.mark.parametrize("victim", ["os.getpid()", "os.getppid()"], ids=["the program", "the Python worker"])
def test_a_task_that_dies_is_retried_without_double_rows(spark, plain, tmp_path, monkeypatch, victim):
    log, dying, found = tmp_path / "log", tmp_path / "allpep", tmp_path / "results"
    dying.write_text(DYING_PROGRAM.format(python=sys.executable, program=_program.find(), log=str(log), victim=victim))
    dying.chmod(0o755)
    monkeypatch.setenv("ALLPEP", str(dying))
    allpep.spark.search(spark, SPECTRA, FASTA, found, shard_mb=SHARD_MB)
    shards, indexes, programs = zip(*(line.split("\t") for line in log.read_text().splitlines()), strict=True)
    assert Counter(shards) == {"1/3": 1, "2/3": 2, "3/3": 1}
    assert len(set(indexes)) == 2, "one copy for each executor"
    assert str(dying) not in programs, "executors run their own copy"
    assert in_order(rows(found / "matches")) == rows(plain / "matches")
    assert in_order(rows(list(found.glob("_skipped/*.parquet")))) == rows(plain / "skipped.parquet")


def test_shards_give_the_amounts_of_a_plain_search(spark, study, tmp_path):
    allpep.spark.search(spark, RUNS, FASTA, tmp_path, shard_mb=RUNS[0].stat().st_size / 1.5e6, samples=SAMPLES)
    assert len(list(tmp_path.glob("matches/*.parquet"))) == 2 * len(RUNS)
    run("summarize", tmp_path)
    for table in ("ions", "peptide_quant", "protein_quant"):
        assert rows(tmp_path / f"{table}.parquet") == rows(study / f"{table}.parquet"), table


def test_a_task_that_dies_with_its_rows_in_s3_doubles_none(spark, s3, plain, tmp_path, monkeypatch):
    died, dying = tmp_path / "died", tmp_path / "allpep"
    dying.write_text(DYING_AFTER_UPLOAD.format(program=_program.find(), died=died))
    dying.chmod(0o755)
    monkeypatch.setenv("ALLPEP", str(dying))
    inputs = "s3://lab/data/*.mgf", "s3://lab/data/synthetic.fasta"
    matches = allpep.spark.search(spark, *inputs, "s3://lab/spark/", shard_mb=SHARD_MB)
    assert died.exists()
    found = matches.orderBy("spectrum_index", "rank").drop("source").toArrow().to_pylist()
    assert found == unsourced(plain / "matches")
    run("summarize", "s3://lab/spark")
    assert unsourced("lab/spark/psms.parquet", s3) == unsourced(plain / "psms.parquet")
    with pytest.raises(FileExistsError, match="not empty"):
        allpep.spark.search(spark, *inputs, "s3://lab/spark/")


def test_a_search_that_fails_names_the_file_and_leaves_the_folder_empty(spark, tmp_path):
    shutil.copy(FASTA, tmp_path / "proteins.mgf")
    with pytest.raises(Exception, match=r"AllpepError: .*proteins\.mgf"):
        allpep.spark.search(spark, tmp_path / "proteins.mgf", FASTA, tmp_path / "results")
    assert not any((tmp_path / "results").iterdir())


def test_mistakes_are_refused_before_any_task_starts(spark, plain, tmp_path):
    with pytest.raises(FileExistsError, match="not empty"):
        allpep.spark.search(spark, SPECTRA, FASTA, plain)
    with pytest.raises(FileNotFoundError, match=r"absent\.mgf"):
        allpep.spark.search(spark, "absent.mgf", FASTA, tmp_path)
    with pytest.raises(ValueError, match="no spectrum files"):
        allpep.spark.search(spark, tmp_path.glob("*.mzML"), FASTA, tmp_path)
    with pytest.raises(ValueError, match="given twice"):
        allpep.spark.search(spark, [SPECTRA, SPECTRA], FASTA, tmp_path)
    with pytest.raises(allpep.AllpepError, match=r"absent\.fasta"):
        allpep.spark.search(spark, SPECTRA, "absent.fasta", tmp_path)
    assert not any(tmp_path.iterdir())
