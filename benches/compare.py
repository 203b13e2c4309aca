"""Whole searches, as Markdown tables. `allpep`, `comet` and `sage` are taken from PATH.

python benches/compare.py peers run.mgf db.fasta --spectra 50000    time, memory and matches beside the peers
python benches/compare.py peers run.mgf db.fasta --kind semi --engines allpep,comet
python benches/compare.py scaling run.mgf db.fasta                  ten times the spectra, proteins and peaks
python benches/compare.py scorers run.mgf db.fasta                  all 15 combinations of the paper's scorers
"""

import argparse
import dataclasses
import functools
import itertools
import random
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

import peers
import pyarrow.parquet as pq
from peers import Cost, Matches, Search

PAPERS_SCORERS = ["raid", "kscore", "hyperscore", "xcorr"]


def chemistry(search: Search) -> list[str]:
    mods = [f"{sites}+{da}" for sites, da in search.variable_mods.items()] or ["none"]
    more = {"semi": ["--cleavage=semi"], "no-enzyme": ["--enzyme=none", "--fixed-mod=none"]}.get(search.kind, [])
    return ["--length={}-{}".format(*search.lengths), *(f"--variable-mod={mod}" for mod in mods), *more]


def run_allpep(search: Search, *flags: str, is_plain: bool = True) -> Cost:
    """A plain search has the peers' tolerances. Otherwise they are found, and all that `auto` does is on."""
    plain = [
        "--pipeline=high-res",
        f"--precursor-tolerance={search.precursor}{search.precursor_unit}",
        f"--isotope-errors=0,{search.last_isotope}",
        f"--fragment-tolerance={search.fragment_da}Da",
    ]
    settings = ["--pipeline=open"] if search.kind == "open" else plain if is_plain else []
    words = ["allpep", "search", "run.mgf", "--fasta=db.fasta", "--force", f"--threads={search.threads}"]
    return search.run(*words, *settings, *chemistry(search), *flags)


def allpep(search: Search, is_plain: bool = True) -> tuple[Cost, Matches]:
    cost = run_allpep(search, "--output=results/", is_plain=is_plain)
    tables = [search.folder / f"results/{name}.parquet" for name in ("psms", "coisolated")]
    rows = pq.read_table(tables, columns=["score", "is_decoy", "sequence"]).to_pylist()
    return cost, [(-row["score"], row["is_decoy"], row["sequence"]) for row in rows]


ENGINES: dict[str, Callable[[Search], tuple[Cost, Matches]]] = {
    "allpep": allpep,
    "allpep-auto": functools.partial(allpep, is_plain=False),
    "sage": peers.sage,
    "sage-chimera": functools.partial(peers.sage, chimeric=True),
    "comet": peers.comet,
    "comet-index": functools.partial(peers.comet, indexed=True),
}


def write_spectra(search: Search, blocks: list[str], count: int, more_peaks: int = 0) -> None:
    """Repeats the run as far as needed, with new scan numbers, and adds weak peaks near each real one."""
    rng = random.Random(0)
    with (search.folder / "run.mgf").open("w") as mgf:
        for scan, block in zip(range(1, count + 1), itertools.cycle(blocks)):
            lines = block.split("END IONS")[0].strip().splitlines()
            header = [line for line in lines if line.startswith(("PEPMASS", "CHARGE", "RTINSECONDS"))]
            peaks = [(float(line.split()[0]), float(line.split()[1])) for line in lines if line[:1].isdigit()]
            weakest = min((intensity for _, intensity in peaks), default=1.0)
            peaks += [(mz + rng.uniform(0, 20), weakest * rng.random()) for mz, _ in peaks * more_peaks]
            body = [f"{mz:.5f} {intensity:.6g}" for mz, intensity in sorted(peaks)]
            mgf.write(
                "\n".join(["BEGIN IONS", f"TITLE=s.{scan}.{scan}.", f"SCANS={scan}", *header, *body, "END IONS\n"])
            )


def beside_peers(search: Search, blocks: list[str], count: int, engines: list[str], rounds: int) -> None:
    """The engines take turns, so that a change in the machine's pace meets them all."""
    write_spectra(search, blocks, count)
    costs: dict[str, list[Cost]] = {name: [] for name in engines}
    found = {}
    for _, name in itertools.product(range(rounds), engines):
        cost, matches = ENGINES[name](search)
        costs[name].append(cost)
        found[name] = f"{peers.accepted(matches)} | {peers.accepted(peers.best_of_each_sequence(matches))}"
    print("| Engine | Seconds, median | Least to most | Peak MB | Matches | Peptides |\n|---|---|---|---|---|---|")
    for name, own in costs.items():
        seconds, peak_mb = sorted(cost.seconds for cost in own), statistics.median(cost.peak_mb for cost in own)
        times = f"{statistics.median(seconds):.1f} | {seconds[0]:.1f} to {seconds[-1]:.1f}"
        print(f"| {name} | {times} | {peak_mb:.0f} | {found[name]} |")


def scaling(search: Search, blocks: list[str], count: int) -> None:
    proteins = (search.folder / "db.fasta").read_text().removeprefix(">").split("\n>")
    cases = [
        (f"{count} spectra, a tenth of the proteins", count, 10, 0, search.threads),
        ("Ten times the spectra", 10 * count, 10, 0, search.threads),
        ("Ten times the spectra, one thread", 10 * count, 10, 0, 1),
        ("Ten times the proteins", count, 1, 0, search.threads),
        ("Ten times the peaks", count, 10, 9, search.threads),
    ]
    print("| Search | Seconds | Peak MB |\n|---|---|---|")
    for name, spectra, every, more_peaks, threads in cases:
        write_spectra(search, blocks, spectra, more_peaks)
        (search.folder / "db.fasta").write_text("".join(f">{protein}\n" for protein in proteins[::every]))
        cost = run_allpep(dataclasses.replace(search, threads=threads), "--output=results/")
        print(f"| {name} | {cost.seconds:.1f} | {cost.peak_mb:.0f} |", flush=True)


def scorers(search: Search, blocks: list[str], count: int) -> None:
    write_spectra(search, blocks, count)
    print("| Scorers | Fisher | Combined |\n|---|---|---|")
    for size in range(1, len(PAPERS_SCORERS) + 1):
        for names in itertools.combinations(PAPERS_SCORERS, size):
            run_allpep(search, f"--scorers={','.join(names)}", "--output=matches.parquet")
            rows = pq.read_table(search.folder / "matches.parquet").to_pylist()
            spectra = [list(same) for _, same in itertools.groupby(rows, lambda row: row["spectrum_index"])]
            found = [
                peers.accepted([min((row[column], row["is_decoy"], "") for row in same) for same in spectra])
                for column in ("fisher_evalue", "combined_evalue")
            ]
            print(f"| {', '.join(names)} | {found[0]} | {found[1]} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=["peers", "scaling", "scorers"])
    peers.add_arguments(parser)
    parser.add_argument("--spectra", type=int, help="cut or repeat the run to this many")
    parser.add_argument("--kind", choices=peers.KINDS, default="plain")
    parser.add_argument("--engines", default=",".join(ENGINES), help="%(default)s, or some of them")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    beside = functools.partial(beside_peers, engines=args.engines.split(","), rounds=args.rounds)
    tables: dict[str, Callable[..., None]] = {"peers": beside, "scaling": scaling, "scorers": scorers}
    with tempfile.TemporaryDirectory() as folder:
        search = dataclasses.replace(peers.prepare(args, Path(folder)), kind=args.kind)
        blocks = (search.folder / "run.mgf").read_text().split("BEGIN IONS")[1:]
        tables[args.table](search, blocks, args.spectra or len(blocks))


if __name__ == "__main__":
    main()
