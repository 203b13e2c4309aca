"""Writes entries.tsv from Unimod's OBO file (https://www.unimod.org/obo/unimod.obo), gzipped or not.

Usage: python tabulate.py unimod.obo > entries.tsv
"""

import gzip
import re
import sys
from pathlib import Path

POSITIONS = {
    "Anywhere": "",
    "Any N-term": "nterm",
    "Any C-term": "cterm",
    "Protein N-term": "protein-nterm",
    "Protein C-term": "protein-cterm",
}


def sites(term: str) -> str:
    """The sites as --variable-mod writes them, with a star on those that Unimod shows by default."""
    usual: dict[str, bool] = {}
    # The sites of one group share a number, so only their order pairs the facts.
    facts = (re.findall(rf'^xref: spec_\d+_{key} "(.*)"', term, re.MULTILINE) for key in ("site", "position", "hidden"))
    for site, where, hidden in zip(*facts, strict=True):
        position = POSITIONS[where]
        words = [position, site] if len(site) == 1 else [position or site.lower().replace("-", "")]
        place = "-".join(filter(None, words))
        usual[place] = usual.get(place, False) or hidden == "0"
    return " ".join(place + "*" * is_usual for place, is_usual in sorted(usual.items()))


def main() -> None:
    data = Path(sys.argv[1]).read_bytes()
    head, *terms = (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode().split("[Term]")
    day, month, year = re.findall(r"^date: (\d+):(\d+):(\d+)", head, re.MULTILINE)[0]
    print(f"# Number, name, monoisotopic mass and sites of each entry in Unimod of {year}-{month}-{day}.")
    print("# Unimod (https://www.unimod.org) is under the Design Science License (https://www.unimod.org/dsl.txt).")
    print("# Made by tabulate.py.")
    for term in terms:
        facts = dict(re.findall(r'^xref: (\w+) "(.*)"', term, re.MULTILINE))
        if "delta_mono_mass" in facts:
            name = re.findall(r"^name: (.*)", term, re.MULTILINE)[0].strip()
            print(facts["record_id"], name, facts["delta_mono_mass"], sites(term), sep="\t")


if __name__ == "__main__":
    main()
