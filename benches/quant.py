"""What amounts cost, on Linux, as Markdown tables. Flags after the FASTA go to `allpep search`.

python benches/quant.py time target/release/allpep lfq run.mzML db.fasta      with and without, in turns
python benches/quant.py length target/release/allpep lfq run.mzML db.fasta    the run 8 and 16 times over
python benches/quant.py runs target/release/allpep lfq run.mzML db.fasta      a summary of 100 copies of the run
"""

import argparse
import gzip
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

PAIRS = 3
LENGTHS = (8, 16)
RUNS = (10, 100)


def peak_mb(pid: int) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0.0)


def cost(*words: object) -> tuple[float, float]:
    """Seconds and peak megabytes. Memory is polled, since a child's own count starts from its parent's."""
    with tempfile.TemporaryFile() as errors:
        start, peak = time.monotonic(), 0.0
        child = subprocess.Popen([str(word) for word in words], stdout=subprocess.DEVNULL, stderr=errors)
        while child.poll() is None:
            peak = max(peak, peak_mb(child.pid))
            time.sleep(0.01)
        errors.seek(0)
        if child.returncode:
            raise SystemExit(errors.read().decode())
        return time.monotonic() - start, peak


def search(args: argparse.Namespace, run: Path, method: str, results: Path) -> tuple[float, float]:
    flags = ("--fasta", args.fasta, *args.flags, "--quant", method, "--force", "-o", results)
    return cost(args.allpep, "search", run, *flags)


def compare_time(args: argparse.Namespace, scratch: Path) -> None:
    methods = ("none", args.method)
    pairs = [[search(args, args.run, method, scratch / "results") for method in methods] for _ in range(PAIRS)]
    print("| `--quant` | Seconds | MB |\n|---|---|---|")
    for method, costs in zip(methods, zip(*pairs, strict=True), strict=True):
        seconds, megabytes = map(statistics.median, zip(*costs, strict=True))
        print(f"| `{method}` | {seconds:.1f} | {megabytes:.0f} |")
    print(f"\nAmounts add {statistics.median(on[0] / off[0] - 1 for off, on in pairs):.0%}.")


def compare_lengths(args: argparse.Namespace, scratch: Path) -> None:
    text = gzip.decompress(args.run.read_bytes()) if args.run.suffix == ".gz" else args.run.read_bytes()
    first, last = text.index(b"<spectrum "), text.rindex(b"</spectrumList>")
    print("| Times the run | MB without amounts | MB with |\n|---|---|---|")
    for length in LENGTHS:
        (scratch / "long.mzML").write_bytes(text[:first] + text[first:last] * length + text[last:])
        off, on = (search(args, scratch / "long.mzML", it, scratch / "results")[1] for it in ("none", args.method))
        print(f"| {length} | {off:.0f} | {on:.0f} |")


def copy_parts(results: Path, originals: list[Path], copy: int) -> None:
    for part in originals:
        table = pq.read_table(part)
        for name in {"source", "run"} & set(table.column_names):
            at = table.schema.get_field_index(name)
            table = table.set_column(at, table.schema.field(at), pa.repeat(f"copy{copy}", len(table)))
        footer = {key: value for key, value in pq.read_metadata(part).metadata.items() if key.startswith(b"allpep.")}
        path = results / part.parent.name / f"copy{copy}-{part.name}"
        pq.write_table(table.replace_schema_metadata(footer), path, compression="zstd")


def compare_runs(args: argparse.Namespace, scratch: Path) -> None:
    print("| Runs | `--quant` | Seconds | MB |\n|---|---|---|---|")
    for method in ("none", args.method):
        results, done = scratch / method, 1
        search(args, args.run, method, results)
        originals = [part for part in results.glob("*/*.parquet") if "source" in pq.read_schema(part).names]
        for runs in RUNS:
            for copy in range(done, runs):
                copy_parts(results, originals, copy)
            done = runs
            seconds, megabytes = cost(args.allpep, "summarize", results)
            print(f"| {runs} | `{method}` | {seconds:.1f} | {megabytes:.0f} |", flush=True)


def main() -> None:
    measures = {"time": compare_time, "length": compare_lengths, "runs": compare_runs}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("allpep")
    parser.add_argument("method")
    parser.add_argument("run", type=Path)
    parser.add_argument("fasta", type=Path)
    parser.add_argument("flags", nargs=argparse.REMAINDER)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measures[args.measure](args, Path(scratch))


if __name__ == "__main__":
    main()
