"""Where we put phosphates on real spectra, against the published outputs of other tools."""

import csv
import re
from xml.etree import ElementTree

from pyteomics import mass

from harness import allpep, rows, shared

PHOSPHO = 79.966331


def placed(folder, spectra, sequences, tolerance):
    """For each sequence, the positions of its phosphates from 1, each with its probability."""
    (folder / "db.fasta").write_text("".join(f">{sequence}\n{sequence}\n" for sequence in sequences))
    flags = ["--enzyme=no-cleavage", "--decoys=none", "--variable-mod=STY:Phospho", "--variable-mod=M:Oxidation"]
    flags += ["--max-mods=6", "--pipeline=high-res", "--isotope-errors=0,1,2", f"--fragment-tolerance={tolerance}"]
    allpep("search", spectra, "--fasta", folder / "db.fasta", *flags, "-o", folder / "out/")
    found = {}
    for row in rows(folder / "out/psms.parquet"):
        shifts = re.findall(r"[A-Z](?:\[(.*?)\])?", row["localized_peptide"].replace("[+57.0215]", ""))
        modified = [(at, shift) for at, shift in enumerate(shifts, 1) if shift]
        sites = zip(modified, row["site_probabilities"], strict=True)
        found[row["sequence"]] = {at: probability for (at, shift), probability in sites if shift == "+79.9663"}
    return found


def positions(text, mark):
    return {len(re.sub("[^A-Z]", "", text[: found.start()])) for found in re.finditer(re.escape(mark), text)}


def test_every_site_of_ours_is_one_of_luciphors(tmp_path):
    hits = ElementTree.parse(shared("phospho/luciphor/LuciphorAdapter_1_output.idXML")).iter("PeptideHit")
    texts = [hit.get("sequence").replace("(Phospho)", "#").replace("(Oxidation)", "") for hit in hits]
    theirs = {text.replace("#", ""): positions(text, "#") for text in texts}
    ours = placed(tmp_path, shared("phospho/luciphor/LuciphorAdapter_1_input.mzML.gz"), theirs, "20ppm")
    assert len(ours) == len(theirs) == 8
    for sequence, sites in ours.items():
        assert set(sites) <= theirs[sequence], sequence
        # Three of its hits have more phosphates than their precursors, and there we cannot choose.
        assert (max(sites.values()) > 0.9) == (set(sites) == theirs[sequence]), sequence


def test_ascorepro_is_followed_in_an_ion_trap(tmp_path):
    with shared("phospho/ascorepro/output.tsv").open() as file:
        texts = [row["Peptide"][2:-2] for row in csv.DictReader(file, delimiter="\t")]
    theirs = {re.sub("[^A-Z]", "", text): positions(text, "#") for text in texts}
    ours = placed(tmp_path, shared("phospho/ascorepro/scans.mzXML"), theirs, "0.5Da")
    assert {sequence: set(sites) for sequence, sites in ours.items()} == theirs


def test_phosphors_allows_four_of_our_five_sites(tmp_path):
    blocks = []
    for spectrum in ElementTree.parse(shared("phospho/phosphors/HCD_example.xml")).iter("Spectrum"):
        peptide, charge = spectrum.find(".//Peptide"), int(spectrum.get("PrecursorCharge"))
        marks, sequence = peptide.get("ModificationInfo"), peptide.get("Sequence")
        added = PHOSPHO * marks.count("1") + 15.994915 * marks.count("2") + 57.021464 * sequence.count("C")
        peaks = spectrum.findtext("Peaks").replace(":", " ").replace(",", "\n")
        mz = mass.fast_mass(sequence, charge=charge) + added / charge
        blocks.append(f"BEGIN IONS\nPEPMASS={mz}\nCHARGE={charge}+\n{peaks}\nEND IONS\n")
    (tmp_path / "run.mgf").write_text("".join(blocks))
    with shared("phospho/phosphors/HCD_example.out.csv").open() as file:
        texts = {row["Peptide.Sequence"]: row["Peptide.SitePrediction"] for row in csv.DictReader(file)}
    ours = placed(tmp_path, tmp_path / "run.mgf", texts, "0.02Da")
    theirs = {
        (sequence, int(at)): float(probability)
        for sequence, text in texts.items()
        for at, probability in re.findall(r"(\d+)\((.*?)\)", text)
    }
    allowed = [theirs[sequence, at] >= 0.5 for sequence, sites in ours.items() for at in sites]
    assert len(allowed) == 5
    assert sum(allowed) >= 4
