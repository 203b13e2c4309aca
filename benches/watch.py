"""Measures `allpep watch` on Linux: its lag at a fast instrument's pace, and its footprint over many runs.

python benches/watch.py pace target/release/allpep run.mgf human.fasta
python benches/watch.py runs target/release/allpep examples/data/synthetic.mgf examples/data/synthetic.fasta
"""

import argparse
import gzip
import itertools
import json
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

RATE = 300
SECONDS = 90
RUNS = 1000
RUNS_AT_ONCE = 20
SPECTRA_IN_A_RUN = 50


def spectra_of(path: Path) -> list[bytes]:
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return [b"BEGIN IONS" + block for block in text.split(b"BEGIN IONS")[1:]]


def committed(results: Path) -> int:
    """How many spectra of the only run are visible, which the parts' names say."""
    return max((int(part.stem.rsplit("-", 1)[1]) for part in results.glob("matches/[!.]*.parquet")), default=0)


def runs_done(results: Path) -> int:
    return sum(run["state"] == "done" for run in json.loads((results / "_status.json").read_text())["runs"])


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def pace(pid: int, spectra: list[bytes], incoming: Path, results: Path) -> None:
    """A spectrum's lag runs from the write of its last byte until its part is in matches/."""
    written: list[float] = []
    lags: list[float] = []
    source, started, cpu_before = itertools.cycle(spectra), time.monotonic(), cpu_s(pid)
    with (incoming / "run.mgf").open("wb", buffering=0) as file:
        while len(lags) < RATE * SECONDS:
            while len(written) < RATE * min(SECONDS, time.monotonic() - started):
                file.write(next(source))
                written.append(time.monotonic())
            visible = committed(results)
            lags += [time.monotonic() - at for at in written[len(lags) : visible]]
            time.sleep(0.02)
    print("| Seconds | Median lag (s) | Longest lag (s) |\n|---|---|---|")
    for start in range(0, SECONDS, 30):
        stretch = lags[RATE * start : RATE * (start + 30)]
        print(f"| {start} to {start + 30} | {statistics.median(stretch):.2f} | {max(stretch):.2f} |")
    print(f"{(cpu_s(pid) - cpu_before) / SECONDS:.0%} of one core, {resident_mb(pid):.0f} MB")


def runs(pid: int, spectra: list[bytes], incoming: Path, results: Path) -> None:
    print("| Runs | Memory (MB) | File handles | Threads | CPU for a run (ms) |\n|---|---|---|---|---|")
    source, cpu_before = itertools.cycle(spectra), cpu_s(pid)
    for number in range(1, RUNS + 1):
        (incoming / f"{number}.mgf").write_bytes(b"".join(itertools.islice(source, SPECTRA_IN_A_RUN)))
        while number % RUNS_AT_ONCE == 0 and runs_done(results) < number:
            time.sleep(0.1)
        if number % 200 == 0:
            time.sleep(3)
            handles, threads = (len(list(Path(f"/proc/{pid}/{kind}").iterdir())) for kind in ("fd", "task"))
            each_ms, cpu_before = 1000 * (cpu_s(pid) - cpu_before) / 200, cpu_s(pid)
            print(f"| {number} | {resident_mb(pid):.0f} | {handles} | {threads} | {each_ms:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measure", choices=["pace", "runs"])
    for name in ("allpep", "mgf", "fasta"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    measure, run_idle = (pace, "60s") if args.measure == "pace" else (runs, "200ms")
    with tempfile.TemporaryDirectory() as scratch:
        incoming, results = Path(scratch, "incoming"), Path(scratch, "results")
        incoming.mkdir()
        flags = ["--pipeline", "high-res", "--threads", "1", "--end-run-after", run_idle, "--quiet"]
        with subprocess.Popen([args.allpep, "watch", incoming, "--fasta", args.fasta, "-o", results, *flags]) as watch:
            try:
                while not (results / "_status.json").exists():
                    if watch.poll() is not None:
                        raise SystemExit("the watch did not start")
                    time.sleep(0.1)
                measure(watch.pid, spectra_of(args.mgf), incoming, results)
            finally:
                watch.terminate()


if __name__ == "__main__":
    main()
