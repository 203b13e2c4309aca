"""How well our XCorr ranks with Comet's, and our Hyperscore with X!Tandem's, on the same matches.

Each peer searches the run, and `allpep rescore` scores the peer's hits. `comet-ms`, `tandem` and `allpep` are taken
from PATH. Prints one row of a Markdown table for each peer.

    python3 benches/score_agreement.py run.mgf proteins.fasta --precursor 20ppm --fragment 0.02Da
"""

import argparse
import itertools
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path
from xml.sax.saxutils import escape

import peers
from peers import Search


def comet(search: Search) -> str:
    search.run_comet({"num_output_lines": 1, "isotope_error": 0})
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
    search.run(*command, "--top=1", "--output=rescored.tsv", *tolerances)
    return search.table("rescored.tsv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    peers.add_arguments(parser)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        search = peers.prepare(args, Path(folder))
        print("| Scorer | Peer | Matches | Spearman | At charge 2 | At charge 3 |\n|---|---|---|---|---|---|")
        for scorer, name, peer in [("xcorr", "Comet", comet), ("hyperscore", "X!Tandem", tandem)]:
            rows = compare(search, peer, scorer)
            groups = [rows, *([row for row in rows if row["charge"] == charge] for charge in "23")]
            figures = [f"{spearman(group, scorer):.3f}" if len(group) >= 20 else "-" for group in groups]
            print(f"| {scorer} | {name} | {len(rows)} | {' | '.join(figures)} |")


if __name__ == "__main__":
    main()
