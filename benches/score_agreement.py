"""How well our XCorr ranks with Comet's, and our Hyperscore with X!Tandem's, on the same matches.

Each peer searches the run, and `allpep rescore` scores the peer's hits. `comet-ms`, `tandem` and `allpep` are taken
from PATH. Prints one row of a Markdown table for each peer.

    python3 benches/score_agreement.py run.mgf proteins.fasta --precursor 20ppm --fragment 0.02Da
"""

import argparse
import csv
import gzip
import io
import itertools
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

# From this fragment tolerance up, Comet is given its unit-resolution bins.
UNIT_RESOLUTION_DA = 0.2


@dataclass(frozen=True)
class Search:
    """A tryptic search, with fixed carbamidomethyl and variable oxidation, of run.mgf and db.fasta in `folder`."""

    folder: Path
    precursor: float
    precursor_unit: str
    fragment_da: float

    def run(self, *words: str) -> str:
        done = subprocess.run(words, cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"{' '.join(words)} exited with {done.returncode}: {done.stderr or done.stdout}")
        return done.stdout


def comet(search: Search) -> str:
    # Comet looks for updates unless it has no network.
    program = ["unshare", "--map-root-user", "--net", "comet-ms"]
    search.run(*program, "-p")
    is_unit = search.fragment_da >= UNIT_RESOLUTION_DA
    settings = {
        "database_name": "db.fasta",
        "num_output_lines": 1,
        "peptide_length_range": "7 40",
        "peptide_mass_tolerance": search.precursor,
        "peptide_mass_units": 2 if search.precursor_unit == "ppm" else 0,
        "precursor_tolerance_type": int(search.precursor_unit == "ppm"),
        "isotope_error": 0,
        "fragment_bin_tol": 1.0005 if is_unit else search.fragment_da,
        "fragment_bin_offset": 0.4 if is_unit else 0.0,
        "theoretical_fragment_ions": int(is_unit),
    }
    text = (search.folder / "comet.params.new").read_text()
    for key, value in settings.items():
        text = re.sub(rf"(?m)^{key} =.*$", f"{key} = {value}", text)
    (search.folder / "comet.params").write_text(text)
    search.run(*program, "-Pcomet.params", "run.mgf")
    return "run.pep.xml"


def tandem(search: Search) -> str:
    # X!Tandem has no usable built-in settings. Those of the filter are the ones that it is distributed with.
    settings = {
        "list path, taxonomy information": "taxonomy.xml",
        "protein, taxon": "all",
        "protein, cleavage site": "[RK]|{P}",
        "spectrum, path": "run.mgf",
        "spectrum, parent monoisotopic mass error plus": search.precursor,
        "spectrum, parent monoisotopic mass error minus": search.precursor,
        "spectrum, parent monoisotopic mass error units": "ppm" if search.precursor_unit == "ppm" else "Daltons",
        "spectrum, fragment monoisotopic mass error": search.fragment_da,
        "spectrum, fragment monoisotopic mass error units": "Daltons",
        "spectrum, fragment mass type": "monoisotopic",
        "spectrum, dynamic range": 100,
        "spectrum, total peaks": 50,
        "spectrum, minimum peaks": 15,
        "spectrum, minimum fragment mz": 150,
        "spectrum, maximum parent charge": 4,
        "spectrum, use noise suppression": "yes",
        "residue, modification mass": "57.021464@C",
        "residue, potential modification mass": "15.994915@M",
        "scoring, maximum missed cleavage sites": 2,
        "scoring, minimum ion count": 4,
        "scoring, b ions": "yes",
        "scoring, y ions": "yes",
        "refine": "no",
        "output, path": "tandem.xml",
        "output, path hashing": "no",
        "output, results": "all",
        "output, proteins": "yes",
        "output, spectra": "yes",
    }
    notes = "".join(
        f'<note type="input" label="{key}">{escape(str(value))}</note>\n' for key, value in settings.items()
    )
    (search.folder / "input.xml").write_text(f'<?xml version="1.0"?>\n<bioml>\n{notes}</bioml>\n')
    taxon = '<taxon label="all"><file format="peptide" URL="db.fasta"/></taxon>'
    (search.folder / "taxonomy.xml").write_text(f'<?xml version="1.0"?>\n<bioml>{taxon}</bioml>\n')
    search.run("tandem", "input.xml")
    return "tandem.xml"


def ranks(values: list[float]) -> list[float]:
    """Tied values share the mean of their ranks."""
    rank: dict[float, float] = {}
    below = 0
    for value, same in itertools.groupby(sorted(values)):
        count = len(list(same))
        rank[value] = below + (count + 1) / 2
        below += count
    return [rank[value] for value in values]


def spearman(rows: list[dict[str, str]], scorer: str) -> float:
    theirs, ours = (ranks([float(row[column]) for row in rows]) for column in ("engine_score", f"{scorer}_score"))
    return statistics.correlation(theirs, ours)


def compare(search: Search, peer: Callable[[Search], str], scorer: str) -> list[dict[str, str]]:
    tolerances = [
        f"--precursor-tolerance={search.precursor}{search.precursor_unit}",
        f"--fragment-tolerance={search.fragment_da}Da",
        "--isotope-errors=0",
    ]
    command = ["allpep", "rescore", "run.mgf", "--candidates", peer(search), "--scorers", scorer, "--format=tsv"]
    return list(csv.DictReader(io.StringIO(search.run(*command, "--top=1", *tolerances)), delimiter="\t"))


def unpack(source: Path, target: Path) -> None:
    content = source.read_bytes()
    target.write_bytes(gzip.decompress(content) if source.suffix == ".gz" else content)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("spectra", type=Path, help="MGF, gzipped or not")
    parser.add_argument("fasta", type=Path)
    parser.add_argument("--precursor", default="20ppm", help="in ppm or Da")
    parser.add_argument("--fragment", default="0.4Da", help="in Da")
    args = parser.parse_args()
    unit = "ppm" if args.precursor.endswith("ppm") else "Da"
    with tempfile.TemporaryDirectory() as folder:
        widths = float(args.precursor.removesuffix(unit)), float(args.fragment.removesuffix("Da"))
        search = Search(Path(folder), widths[0], unit, widths[1])
        unpack(args.spectra, search.folder / "run.mgf")
        unpack(args.fasta, search.folder / "db.fasta")
        print("| Scorer | Peer | Matches | Spearman | At charge 2 | At charge 3 |\n|---|---|---|---|---|---|")
        for scorer, name, peer in [("xcorr", "Comet", comet), ("hyperscore", "X!Tandem", tandem)]:
            rows = compare(search, peer, scorer)
            groups = [rows, *([row for row in rows if row["charge"] == charge] for charge in "23")]
            figures = [f"{spearman(group, scorer):.3f}" if len(group) >= 20 else "-" for group in groups]
            print(f"| {scorer} | {name} | {len(rows)} | {' | '.join(figures)} |")


if __name__ == "__main__":
    main()
