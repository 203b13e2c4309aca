"""Paths and commands that the tests share."""

import os
import shutil
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from allpep import _program

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
SPECTRA, FASTA = EXAMPLES / "data/synthetic.mgf", EXAMPLES / "data/synthetic.fasta"
RUNS, SAMPLES = sorted(EXAMPLES.glob("data/*.mzML.gz")), EXAMPLES / "data/samples.csv"

# Names that would break a page, an XML file or a spreadsheet if they were not kept as text.
AWKWARD_PROTEINS = ["<script>", "</script><script>window.ran=1</script>", "<img/src=x/onerror=window.ran=1>", "=1+&é"]
AWKWARD_TITLE = '</td><script>window.ran=1</script> & "5 µl"'
AWKWARD_RUN = "a <b> & c"


def allpep(*arguments, status=0):
    done = subprocess.run([_program.find(), *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done


def rows(path):
    return pq.read_table(path).to_pylist()


def unsourced(path, filesystem=None):
    """The rows, but for where each run was read from."""
    table = pq.read_table(path, filesystem=filesystem)
    return table.drop_columns([name for name in table.column_names if name == "source"]).to_pylist()


def shared(name):
    """A file of the public data that may lie beside the repository."""
    path = EXAMPLES.parents[1] / "shared/data" / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is not there")
    return path


def program(name):
    path = shutil.which(name)
    if not path:
        (pytest.fail if os.environ.get("ALLPEP_TESTS_NEED_PROGRAMS") else pytest.skip)(f"{name} is not installed")
    return path
