"""What `tests/wheel` runs with the installed wheel, with nothing on PATH, beside the results of the same search."""

import shutil
import sys
from pathlib import Path

import pyarrow.parquet as pq

import allpep
from allpep import _program

assert shutil.which("cargo") is None
assert shutil.which("allpep") is None
for installed in (allpep.__file__, _program.find()):
    assert Path(installed).resolve().is_relative_to(Path(sys.prefix).resolve()), installed
assert Path(allpep.__file__).with_name("py.typed").exists()
assert Path("results/report.html").exists()

table = allpep.search("synthetic.mgf", "synthetic.fasta", pipeline="high-res")
assert table.to_pylist() == pq.read_table("results/matches").to_pylist()
strong = sum(row["rank"] == 1 and row["combined_evalue"] < 1e-3 for row in table.to_pylist())
assert 2 * strong > len(set(table["spectrum_index"].to_pylist())), strong
print(f"The wheel works: {table.num_rows} rows, {strong} strong matches.")
