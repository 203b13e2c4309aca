"""Exports, read by the tools that they are meant for and compared with `psms.parquet`."""

import re

import mokapot
import pytest
from lxml import etree
from psims.controlled_vocabulary.controlled_vocabulary import OBOCache
from pyteomics import mass, mzid, pepxml

from harness import allpep, rows, shared

PROTON = mass.nist_mass["H+"][0][0]


@pytest.fixture(scope="module")
def vocabulary():
    """The copy of PSI-MS that psims ships, so that nothing is downloaded."""
    return OBOCache(enabled=False, use_remote=False).load("http://purl.obolibrary.org/obo/ms/psi-ms.obo")


def export(folder, format, scratch):
    path = scratch / f"export.{format}"
    allpep("export", folder, "--format", format, "-o", path)
    return str(path)


def shifts(peptide):
    """The mass shifts of a ProForma peptide by site: 0 is the N-terminus, and 1 the first residue."""
    found = re.finditer(r"(-?)\[(.*?)\]", peptide)
    return {len(re.findall("[A-Z]", peptide[: one.start()])) + bool(one[1]): float(one[2]) for one in found}


def schema_errors(path, schema):
    validator = etree.XMLSchema(file=str(shared(f"schemas/{schema}")))
    validator.validate(etree.parse(path))
    return [error.message for error in validator.error_log]


def test_the_awkward_search_has_modifications_of_every_kind(awkward):
    peptides = "\n".join(row["peptide"] for row in rows(awkward / "psms.parquet"))
    for kind in ["[+42.0106]-", "[-17.0265]", "-[+21.9819]", "C[+71.0371]", "[+12.3457]"]:
        assert kind in peptides


def test_mokapot_reads_every_match_and_no_feature_that_saw_the_labels(folder, tmp_path):
    dataset, psms = mokapot.read_pin(export(folder, "pin", tmp_path)), rows(folder / "psms.parquet")
    assert list(dataset.targets) == [not row["is_decoy"] for row in psms]
    assert dataset.data["SpecId"].is_unique
    assert not dataset.spectra.duplicated().any()
    assert not {"score", "q_value", "pep", "FileName", "ExpMass"} & set(dataset.features)
    assert list(dataset.features["xcorr_score"]) == pytest.approx([row["xcorr_score"] for row in psms], rel=1e-6)
    for found, row in zip(dataset.data.to_dict("records"), psms, strict=True):
        assert re.sub("[^A-Z]", "", found["Peptide"][2:-2]) == row["sequence"]
        assert [float(shift) for shift in re.findall(r"\[(.*?)\]", found["Peptide"])] == [
            *shifts(row["peptide"]).values()
        ]
        assert found["Proteins"].split("\t") == [re.sub("^=", "'=", protein) for protein in row["proteins"]]


def test_mokapot_finds_about_as_many_matches_in_a_real_run(real, tmp_path):
    confidence, _ = mokapot.brew(mokapot.read_pin(export(real, "pin", tmp_path)), rng=1)
    ours = sum(row["q_value"] <= 0.05 and not row["is_decoy"] for row in rows(real / "psms.parquet"))
    assert (confidence.psms["mokapot q-value"] <= 0.05).sum() == pytest.approx(ours, rel=0.15)


def test_pyteomics_reads_the_matches_from_mzidentml(folder, tmp_path, vocabulary):
    results = mzid.MzIdentML(export(folder, "mzid", tmp_path), retrieve_refs=True, cv=vocabulary)
    for result, row in zip(results, rows(folder / "psms.parquet"), strict=True):
        assert (result["name"], result["spectrumID"]) == (row["run"], f"index={row['spectrum_index']}")
        assert result["spectrum title"] == row["spectrum_id"]
        [item] = result["SpectrumIdentificationItem"]
        assert (item["PeptideSequence"], item["chargeState"]) == (row["sequence"], row["charge"])
        assert (item["PSM-level q-value"], item["PSM-level e-value"]) == (row["q_value"], row["combined_evalue"])
        assert item["passThreshold"] == (row["q_value"] <= 0.01)
        evidence = [(one["accession"], one["start"], one["isDecoy"]) for one in item["PeptideEvidenceRef"]]
        assert evidence == [
            (*place, row["is_decoy"]) for place in zip(row["proteins"], row["protein_starts"], strict=True)
        ]
        found = {}
        for one in item.get("Modification", []):
            found[one["location"]] = found.get(one["location"], 0) + one["monoisotopicMassDelta"]
        assert found == pytest.approx(shifts(row["peptide"]), abs=1e-4)
        neutral = mass.fast_mass(row["sequence"]) + sum(found.values())
        assert item["calculatedMassToCharge"] == pytest.approx(neutral / row["charge"] + PROTON, abs=1e-4)


def test_pyteomics_reads_the_protein_groups_from_mzidentml(folder, tmp_path, vocabulary):
    reader = mzid.MzIdentML(export(folder, "mzid", tmp_path), retrieve_refs=True, cv=vocabulary)
    for group, row in zip(reader.iterfind("ProteinAmbiguityGroup"), rows(folder / "proteins.parquet"), strict=True):
        assert [member["accession"] for member in group["ProteinDetectionHypothesis"]] == row["proteins"]
        assert group["protein group-level q-value"] == row["q_value"]


def test_mzidentml_names_each_term_as_the_vocabulary_does(awkward, tmp_path, vocabulary):
    terms = etree.parse(export(awkward, "mzid", tmp_path)).iterfind(".//{*}cvParam[@cvRef='PSI-MS']")
    names = {term.get("accession"): term.get("name") for term in terms}
    assert len(names) > 20
    assert names == {accession: vocabulary[accession].name for accession in names}


def test_mzidentml_is_valid(folder, tmp_path):
    assert schema_errors(export(folder, "mzid", tmp_path), "mzIdentML1.2.0.xsd") == []


def test_pyteomics_reads_the_matches_from_pepxml(folder, tmp_path):
    for query, row in zip(pepxml.read(export(folder, "pepxml", tmp_path)), rows(folder / "psms.parquet"), strict=True):
        assert (query["spectrumNativeID"], query["assumed_charge"]) == (row["spectrum_id"], row["charge"])
        assert query["precursor_neutral_mass"] == pytest.approx(
            (row["precursor_mz"] - PROTON) * row["charge"], abs=1e-5
        )
        [hit] = query["search_hit"]
        assert (hit["peptide"], [one["protein"] for one in hit["proteins"]]) == (row["sequence"], row["proteins"])
        assert (hit["search_score"]["expect"], hit["search_score"]["q_value"]) == (
            row["combined_evalue"],
            row["q_value"],
        )
        masses = [mass.calculate_mass(formula="H"), *map(mass.std_aa_mass.get, hit["peptide"])]
        masses.append(mass.calculate_mass(formula="OH"))
        for one in hit["modifications"]:
            masses[one["position"]] = one["mass"]
        assert [sum(masses), hit["calc_neutral_pep_mass"]] == pytest.approx([row["peptide_mass"]] * 2, abs=1e-4)


def test_pepxml_declares_every_modified_mass_that_it_uses(awkward, tmp_path):
    tree, used = etree.parse(export(awkward, "pepxml", tmp_path)), set()
    declared = {(one.get("aminoacid"), one.get("mass")) for one in tree.iter("{*}aminoacid_modification")}
    declared |= {(one.get("terminus"), one.get("mass")) for one in tree.iter("{*}terminal_modification")}
    for info in tree.iter("{*}modification_info"):
        used |= {(end, info.get(f"mod_{end}term_mass")) for end in "nc" if info.get(f"mod_{end}term_mass")}
        used |= {(info.getparent().get("peptide")[int(one.get("position")) - 1], one.get("mass")) for one in info}
    assert used == declared


def test_pepxml_is_valid_but_for_the_closed_list_of_engines(folder, tmp_path):
    errors = schema_errors(export(folder, "pepxml", tmp_path), "pepXML_v122-fixed.xsd")
    assert [error for error in errors if "attribute 'search_engine'" not in error] == []


def test_standard_output_gets_what_a_file_gets(plain, tmp_path):
    with open(export(plain, "pin", tmp_path)) as file:
        assert allpep("export", plain, "--format=pin").stdout == file.read()


def test_a_folder_without_summary_tables_says_what_to_run(tmp_path):
    (tmp_path / "matches").mkdir()
    assert "allpep summarize" in allpep("export", tmp_path, "--format=pin", status=1).stderr
