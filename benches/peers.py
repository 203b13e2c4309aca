"""Comet and Sage as the benchmarks run them, and a measure of any program's time and memory."""

import argparse
import csv
import gzip
import json
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

# From this fragment tolerance up, a search is at unit resolution.
UNIT_RESOLUTION_DA = 0.2
# Comet looks for updates unless it has no network.
COMET = ["unshare", "--map-root-user", "--net", "comet" if shutil.which("comet") else "comet-ms"]
PHOSPHO_DA = 79.966331
KINDS = ["plain", "semi", "phospho", "no-enzyme", "open"]

# Each precursor's best match: how bad it is, whether it is a decoy, and its peptide.
Match = tuple[float, bool, str]
Matches = list[Match]


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float


@dataclass(frozen=True)
class Search:
    """A search of run.mgf and db.fasta in `folder`.

    The plain kind is tryptic, with fixed carbamidomethyl and variable oxidation. With no enzyme there are no
    modifications and 8 to 15 residues. An open search has shifts from -150 to 500 Da in place of oxidation.
    """

    folder: Path
    precursor: float
    precursor_unit: str
    fragment_da: float
    threads: int = 2
    kind: str = "plain"

    @property
    def variable_mods(self) -> dict[str, float]:
        oxidation = {} if self.kind in ("no-enzyme", "open") else {"M": 15.994915}
        return oxidation | ({"STY": PHOSPHO_DA} if self.kind == "phospho" else {})

    @property
    def cysteine_da(self) -> float:
        return 0.0 if self.kind == "no-enzyme" else 57.021464

    @property
    def lengths(self) -> tuple[int, int]:
        return (8, 15) if self.kind == "no-enzyme" else (7, 40)

    @property
    def is_unit(self) -> bool:
        return self.fragment_da >= UNIT_RESOLUTION_DA

    @property
    def last_isotope(self) -> int:
        return int(self.precursor_unit == "ppm" and self.kind not in ("no-enzyme", "open"))

    def run(self, *words: str) -> Cost:
        log = self.folder / "log.txt"
        with log.open("w") as output:
            started, peak_mb = time.monotonic(), 0.0
            child = subprocess.Popen(words, cwd=self.folder, stdout=output, stderr=output)
            while child.poll() is None:
                peak_mb = max(peak_mb, high_water_mb(child.pid))
                time.sleep(0.01)
        if child.returncode:
            sys.exit(f"{' '.join(words)} failed: {log.read_text()[-2000:]}")
        return Cost(time.monotonic() - started, peak_mb)

    def run_comet(self, settings: Mapping[str, object], indexed: bool = False) -> Cost:
        """Making the fragment index is part of the cost, as the other engines make theirs."""
        self.run(*COMET, "-q" if COMET[-1] == "comet" else "-p")
        shared = {
            "database_name": "db.fasta",
            "num_threads": self.threads,
            "spectral_library_name": "",
            "print_ascorepro_score": 0,
            "peptide_length_range": "{} {}".format(*self.lengths),
            "peptide_mass_tolerance": self.precursor,
            "peptide_mass_tolerance_upper": self.precursor,
            "peptide_mass_tolerance_lower": -self.precursor,
            "peptide_mass_units": 2 if self.precursor_unit == "ppm" else 0,
            "precursor_tolerance_type": int(self.precursor_unit == "ppm"),
            "fragment_bin_tol": 1.0005 if self.is_unit else self.fragment_da,
            "fragment_bin_offset": 0.4 if self.is_unit else 0.0,
            "theoretical_fragment_ions": int(self.is_unit),
        }
        if indexed:
            settings = {**settings, "database_name": self.with_reversals(), "decoy_search": 0}
        text = (self.folder / "comet.params.new").read_text()
        for key, value in (shared | dict(settings)).items():
            text = re.sub(rf"(?m)^{key} =.*$", f"{key} = {value}", text)
        (self.folder / "comet.params").write_text(text)
        if not indexed:
            return self.run(*COMET, "-Pcomet.params", "run.mgf")
        index = self.run(*COMET, "-Pcomet.params", "-i")
        search = self.run(*COMET, "-Pcomet.params", "-Dboth.fasta.idx", "run.mgf")
        (self.folder / "both.fasta.idx").unlink()
        return Cost(index.seconds + search.seconds, max(index.peak_mb, search.peak_mb))

    def with_reversals(self) -> str:
        """Comet's fragment index makes no decoys."""
        text = (self.folder / "db.fasta").read_text().rstrip()
        entries = (entry.split("\n") for entry in text.removeprefix(">").split("\n>"))
        decoys = "".join(f">DECOY_{header}\n{''.join(lines)[::-1]}\n" for header, *lines in entries)
        (self.folder / "both.fasta").write_text(f"{text}\n{decoys}")
        return "both.fasta"

    def table(self, name: str, skip: int = 0) -> list[dict[str, str]]:
        return list(csv.DictReader((self.folder / name).read_text().splitlines()[skip:], delimiter="\t"))


def high_water_mb(pid: int) -> float:
    """From Linux's /proc, because the peak that `wait4` gives is never under this script's own memory."""
    found = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0.0


def comet(search: Search, indexed: bool = False) -> tuple[Cost, Matches]:
    mods = [f"{da} {sites} 0 2 -1 0 0 0.0" for sites, da in search.variable_mods.items()] or ["0.0 X 0 2 -1 0 0 0.0"]
    settings = {
        "decoy_search": 1,
        "isotope_error": search.last_isotope,
        "search_enzyme_number": int(search.kind != "no-enzyme"),
        "num_enzyme_termini": 1 if search.kind == "semi" else 2,
        "add_C_cysteine": search.cysteine_da,
        "max_variable_mods_in_peptide": 2,
        "use_NL_ions": 1,
        "output_txtfile": 1,
        "output_pepxmlfile": 0,
    }
    cost = search.run_comet(settings | {f"variable_mod0{n}": mod for n, mod in enumerate(mods, 1)}, indexed)
    best: dict[str, Match] = {}
    for row in search.table("run.txt", skip=1):
        if row["num"] == "1":
            is_decoy = all(name.startswith("DECOY_") for name in row["protein"].split(","))
            match = float(row["e-value"]), is_decoy, row["plain_peptide"]
            best[row["scan"]] = min(match, best.get(row["scan"], match))
    return cost, list(best.values())


def sage(search: Search, chimeric: bool = False) -> tuple[Cost, Matches]:
    width = 0.4 if search.is_unit else search.fragment_da
    window = {search.precursor_unit.lower(): [-search.precursor, search.precursor]}
    enzyme = {
        "cleave_at": "" if search.kind == "no-enzyme" else "KR",
        "restrict": "P",
        "missed_cleavages": 2,
        "min_len": search.lengths[0],
        "max_len": search.lengths[1],
        "semi_enzymatic": search.kind == "semi",
    }
    settings = {
        "database": {
            "fasta": "db.fasta",
            "enzyme": enzyme,
            "static_mods": {"C": search.cysteine_da},
            "variable_mods": {site: [da] for sites, da in search.variable_mods.items() for site in sites},
            "max_variable_mods": 2,
            "bucket_size": 65536 if search.is_unit else 8192,
        },
        "precursor_tol": {"da": [-500, 150]} if search.kind == "open" else window,
        "fragment_tol": {"da": [-width, width]} if search.is_unit else {"ppm": [-1000 * width, 1000 * width]},
        "isotope_errors": [0, search.last_isotope],
        "deisotope": not search.is_unit,
        "chimera": chimeric,
        "report_psms": 3 if chimeric else 1,
    }
    (search.folder / "sage.json").write_text(json.dumps(settings))
    quiet = "--disable-telemetry-i-dont-want-to-improve-sage"
    cost = search.run("env", f"RAYON_NUM_THREADS={search.threads}", "sage", quiet, "-o", ".", "sage.json", "run.mgf")
    best: dict[str, Match] = {}
    for row in search.table("results.sage.tsv"):
        match = -float(row["sage_discriminant_score"]), int(row["label"]) < 0, row["peptide"]
        key = f"{row['scannr']} {row['rank']}"
        best[key] = min(match, best.get(key, match))
    return cost, list(best.values())


def accepted(matches: Matches) -> int:
    """The mean number of targets at 1%, 2%, ... 5% FDR. Of equal matches, decoys come first."""
    targets, decoys, most = 0, 0, [0] * 5
    for _, is_decoy, _ in sorted(matches, key=lambda match: (match[0], not match[1])):
        targets, decoys = targets + (not is_decoy), decoys + is_decoy
        most = [targets if 100 * decoys <= percent * targets else n for percent, n in enumerate(most, 1)]
    return round(sum(most) / len(most))


def best_of_each_sequence(matches: Matches) -> Matches:
    """I is taken for L."""
    worst_first = sorted(matches, reverse=True)
    return list({re.sub("[^A-Z]", "", match[2]).replace("I", "L"): match for match in worst_first}.values())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, help="MGF, gzipped or not")
    parser.add_argument("fasta", type=Path)
    parser.add_argument("--precursor", default="20ppm", help="in ppm or Da")
    parser.add_argument("--fragment", default="0.4Da", help="in Da")


def prepare(args: argparse.Namespace, folder: Path) -> Search:
    for source, name in [(args.run, "run.mgf"), (args.fasta, "db.fasta")]:
        content = source.read_bytes()
        (folder / name).write_bytes(gzip.decompress(content) if source.suffix == ".gz" else content)
    unit = "ppm" if args.precursor.endswith("ppm") else "Da"
    return Search(folder, float(args.precursor.removesuffix(unit)), unit, float(args.fragment.removesuffix("Da")))
