"""Reads the public sets of measured fragment intensities and retention times. SOURCES.md says where each is from."""

import csv
import gzip
import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

# The residues, then oxidised M and phosphorylated S, T and Y. C is alkylated.
LETTERS = "ACDEFGHIKLMNPQRSTVWY1234"
MASSES_DA = dict(zip("GASPVTCLINDQKEMHFRYW1", [
    57.021464, 71.037114, 87.032028, 97.052764, 99.068414, 101.047679, 160.030649, 113.084064, 113.084064, 114.042927,
    115.026943, 128.058578, 128.094963, 129.042593, 131.040485, 137.058912, 147.068414, 156.101111, 163.063329,
    186.079313, 147.035400], strict=True))  # fmt: skip
PROTON_DA, WATER_DA = 1.007276, 18.010565
IONS = [("b", 1), ("y", 1), ("b", 2), ("y", 2)]
# Kinds of spectra that the network tells apart. The first four are complete, and can be a run's starting point.
STYLES = ["hcd", "hcd-high", "hcd-low", "cid", "library-dda", "library-dia"]


@dataclass
class Spectrum:
    letters: str
    is_acetylated: bool
    charge: int
    style: str
    # By bond and ion. NaN where the set cannot say.
    intensities: np.ndarray


def spectrum(letters: str, is_acetylated: bool, charge: int, style: str, ions: Iterable[tuple[Any, ...]]) -> Spectrum:
    """`ions` has a series, a number of residues, a charge and an intensity each."""
    table = np.zeros((len(letters) - 1, len(IONS)), np.float32)
    for series, size, ion_charge, intensity in ions:
        if (series, ion_charge) in IONS and 0 < size < len(letters):
            table[size - 1 if series == "b" else -size, IONS.index((series, ion_charge))] = intensity
    if style.startswith("library"):
        table[:2, 0::2] = table[-2:, 1::2] = np.nan
    if charge == 1:
        table[:, 2:] = np.nan
    return Spectrum(letters, is_acetylated, charge, style, table)


def modified(sequence: str, changes: Iterable[tuple[int, str]]) -> tuple[str, bool] | None:
    """Positions count from 1, and 0 is the N-terminus. None if a modification is not one of ours."""
    letters, is_acetylated = list(sequence), False
    for position, name in changes:
        letter = f"-{sequence}$"[position]
        if (letter, name) == ("M", "Oxidation"):
            letters[position - 1] = "1"
        elif (letter, name) == ("-", "Acetyl"):
            is_acetylated = True
        elif (letter, name) != ("C", "Carbamidomethyl"):
            return None
    return "".join(letters), is_acetylated


def text_of(path: Path) -> str:
    data = path.read_bytes()
    return (gzip.decompress(data) if path.suffix == ".gz" else data).decode()


def rows_of(path: Path, delimiter: str = ",") -> Iterable[dict[str, str]]:
    return csv.DictReader(text_of(path).splitlines(), delimiter=delimiter)


def pdeep(folder: Path) -> Iterator[Spectrum]:
    for path in sorted(folder.glob("*.plabel.gz")):
        for row in rows_of(path, "\t"):
            changes = [(int(at), name) for at, name in re.findall(r"(\d+),([^[]+)", row["modinfo"])]
            found = re.findall(r"([by])(\d+)\+(\d),([\d.]+)", row["b"] + row["y"])
            if peptide := modified(row["peptide"], changes):
                ions = [(series, int(size), int(charge), float(height)) for series, size, charge, height in found]
                yield spectrum(*peptide, int(row["spec"].split(".")[-3]), "hcd-high", ions)


def peptideshaker(folder: Path) -> Iterator[Spectrum]:
    text, peptides = text_of(next(folder.glob("*.mzid.gz"))), {}
    for key, body in re.findall(r'(?s)<Peptide id="([^"]*)"(.*?)</Peptide>', text):
        changes = [(int(at), name) for at, name in re.findall(r'(?s)location="(\d+)".*?name="([^"]*)"', body)]
        peptides[key] = modified(re.findall("<PeptideSequence>([A-Z]*)", body)[0], changes)
    for item in re.findall(r"(?s)<SpectrumIdentificationItem .*?</SpectrumIdentificationItem>", text):
        key, charge = re.findall(r'peptide_ref="([^"]*)".*chargeState="(\d+)"', item)[0]
        if 'passThreshold="true"' in item and (peptide := peptides[key]):
            ions = []
            for kind in item.split("<IonType ")[1:]:
                if series := re.search(r'name="([by]) ion"', kind):
                    ion_charge, sizes = re.findall(r'charge="(\d+)" index="([^"]*)"', kind)[0]
                    heights = re.findall(r'"Measure_Int" values="([^"]*)"', kind)[0].split()
                    pairs = zip(sizes.split(), heights, strict=False)
                    ions += [(series[1], int(size), int(ion_charge), float(height)) for size, height in pairs]
            yield spectrum(*peptide, int(charge), "hcd-low", ions)


def proteometools(folder: Path) -> Iterator[Spectrum]:
    for row in pq.read_table(next(folder.glob("*.parquet"))).to_pylist():
        letters = row["modified_sequence"].replace("M[UNIMOD:35]", "1").replace("[UNIMOD:4]", "")
        heights = enumerate(row["intensities_raw"])
        ions = [("yb"[at // 3 % 2], at // 6 + 1, at % 3 + 1, height) for at, height in heights if height > 0]
        yield spectrum(letters, False, row["precursor_charge"], row["fragmentation"].lower(), ions)


def massivekb(folder: Path) -> Iterator[Spectrum]:
    rows = {row["spec_id"]: row for row in rows_of(next(folder.glob("*.peprec")), " ")}
    for block in text_of(next(folder.glob("*.mgf.gz"))).split("BEGIN IONS")[1:]:
        row = rows[re.findall(r"TITLE=(\S+)", block)[0]]
        changes = [(int(at), name) for at, name in re.findall(r"(\d+)\|([^|]+)", row["modifications"])]
        if peptide := modified(row["peptide"], changes):
            mz, heights = np.array(re.findall(r"(?m)^([\d.]+)\s+(\S+)", block), float).T
            masses, ions = np.array([MASSES_DA[letter] for letter in peptide[0]]), []
            sums = {"b": np.cumsum(masses) + 42.010565 * peptide[1], "y": np.cumsum(masses[::-1]) + WATER_DA}
            for series, charge in IONS:
                near = np.abs(mz - (sums[series][:, None] / charge + PROTON_DA)) < 0.02
                ions += [(series, at + 1, charge, height) for at, height in enumerate((near * heights).max(axis=1))]
            yield spectrum(*peptide, int(row["charge"]), "hcd", ions)


def deepphospho(folder: Path) -> Iterator[Spectrum]:
    """Its peptides are spelt as ours are, after `*` for an acetyl group or else `@`."""
    for path in sorted(folder.glob("*.zip")):
        archive, style = zipfile.ZipFile(path), "library-dia" if "DIA" in path.name else "library-dda"
        for key, heights in json.load(archive.open(archive.namelist()[0])).items():
            whole = [(name[:-7], height) for name, height in heights.items() if name.endswith("-Noloss")]
            ions = [(name[0], int(name[1:-2]), int(name[-1]), height) for name, height in whole]
            yield spectrum(key[1:-2], key[0] == "*", int(key[-1]), style, ions)


def spectra(folder: Path) -> list[Spectrum]:
    """For each peptide, charge and style, the spectrum with the most ions."""
    best: dict[tuple[Any, ...], Spectrum] = {}
    for reader in (pdeep, peptideshaker, proteometools, massivekb, deepphospho):
        for found in reader(folder / reader.__name__):
            key, seen = (found.letters, found.is_acetylated, found.charge, found.style), (found.intensities > 0).sum()
            if is_usable(found.letters) and seen > ((best[key].intensities > 0).sum() if key in best else 4):
                best[key] = found
    return list(best.values())


def retention_times(folder: Path) -> list[dict[tuple[str, bool], float]]:
    """For each of three columns and gradients, the times of peptides, by letters and whether they are acetylated."""
    phospho = rows_of(folder / "deepphospho/20201010-RT_Train-RPE1_DDA-seed0_811.txt.gz", "\t")
    synthetic = rows_of(folder / "proteometools/proteomTools_train_val.csv.gz")
    sets = [
        {(row["seq"], False): float(row["tr"]) for row in rows_of(folder / "deeplc/dia.csv.gz")},
        {(row["sequence"], False): float(row["irt"]) for row in synthetic},
        {(row["IntPep"][1:], row["IntPep"][0] == "*"): float(row["iRT"]) for row in phospho},
    ]
    return [{key: time for key, time in times.items() if is_usable(key[0])} for times in sets]


def is_usable(letters: str) -> bool:
    return 6 <= len(letters) <= 40 and set(letters) <= set(LETTERS)
