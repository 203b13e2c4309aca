"""DuckDB and Spark read every table, and find what pyarrow finds."""

import duckdb
import pytest

from harness import FASTA, SPECTRA, allpep, rows

IN_A_FOLDER = ["matches/*", "psms", "peptides", "proteins", "skipped"]


@pytest.fixture(scope="module", params=[*IN_A_FOLDER, "exact", "rescore", "histogram", "calibrate"])
def table(request, awkward, plain, tmp_path_factory):
    if request.param in IN_A_FOLDER:
        return min(awkward.glob(f"{request.param}.parquet"))
    scratch = tmp_path_factory.mktemp("table")
    (scratch / "list.txt").write_text(rows(plain / "peptides.parquet")[0]["peptide"] + "\n")
    commands = {
        "exact": ["search", "--fasta", FASTA, "--pipeline=low-res", "--statistics=exact", "--shard=1/100"],
        "rescore": ["rescore", "--candidates", scratch / "list.txt", "--pipeline=high-res"],
        "histogram": ["histogram", "--scorer=xcorr", "--index=0", "--pipeline=low-res"],
        "calibrate": ["calibrate", "--fasta", FASTA, "--pipeline=high-res", "--shuffles=1"],
    }
    allpep(*commands[request.param], SPECTRA, "-o", scratch / "table.parquet")
    return scratch / "table.parquet"


def test_duckdb_reads(table):
    found = duckdb.read_parquet(str(table)).to_arrow_table().to_pylist()
    assert found
    assert found == rows(table)


def test_spark_reads(spark, table):
    found = [row.asDict() for row in spark.read.parquet(str(table)).collect()]
    assert found
    assert found == rows(table)
