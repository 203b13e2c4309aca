"""The examples run as their headers say, and print what the tables hold."""

import csv
import os
import re
import statistics
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from allpep import _program
from harness import EXAMPLES, FASTA, SPECTRA, program, rows


def output_of(*command):
    path = os.pathsep.join([str(Path(_program.find()).parent), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "SPARK_LOCAL_IP": "127.0.0.1"}
    done = subprocess.run(command, capture_output=True, text=True, check=False, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def confident(folder, fdr=0.01):
    return [row for row in rows(folder / "psms.parquet") if row["q_value"] <= fdr and not row["is_decoy"]]


def test_the_duckdb_analysis_leads_with_the_most_seen_protein(plain):
    counts = Counter(protein for row in confident(plain) for protein in row["proteins"])
    protein, spectra = min(counts.items(), key=lambda item: (-item[1], item[0]))
    # The example has too few proteins to show an FDR of 1%.
    printed = output_of(sys.executable, EXAMPLES / "duckdb_proteins.py", plain, "0.2")
    assert re.search(r"│ (\S+) +│ synthetic │ +(\d+) │", printed).groups() == (protein, str(spectra))


def test_the_spark_analysis_counts_as_a_plain_search_does(plain, tmp_path):
    program("java")
    printed = output_of("spark-submit", "--master=local[1]", EXAMPLES / "spark_runs.py", FASTA, tmp_path, SPECTRA)
    [line] = [line for line in printed.splitlines() if line.startswith(f"|{SPECTRA}")]
    best = rows(plain / "psms.parquet")
    strong = [row for row in best if row["combined_evalue"] <= 0.01]
    errors = [row["mass_error_ppm"] for row in strong if not row["is_decoy"]]
    expected = [len(best), len(errors), len(strong) - len(errors), statistics.median(errors)]
    assert [float(cell) for cell in line.split("|")[2:-1]] == pytest.approx(expected)


def test_the_chain_from_msconvert_to_mokapot_finds_our_peptides(plain, tmp_path):
    program("msconvert")
    output_of(EXAMPLES / "msconvert_to_mokapot.sh", FASTA, tmp_path, SPECTRA)
    # At 1%, a few decoys would decide the result on a run this small.
    with open(tmp_path / "mokapot/mokapot.psms.txt") as file:
        accepted = [row for row in csv.DictReader(file, delimiter="\t") if float(row["mokapot q-value"]) <= 0.05]
    theirs = {re.sub("[^A-Z]", "", row["Peptide"][2:-2]) for row in accepted}
    ours = {row["sequence"] for row in confident(plain)}
    assert len(ours & theirs) > 0.95 * len(ours)
    assert len(theirs - ours) < 0.1 * len(theirs)
