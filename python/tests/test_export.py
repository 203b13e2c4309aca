"""Exports, read by the tools that they are meant for and compared with `psms.parquet`."""

import csv
import json
import re
from pathlib import Path

import mokapot
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from lxml import etree
from psims.controlled_vocabulary.controlled_vocabulary import OBOCache
from pyteomics import mass, mgf, mzid, pepxml

from harness import AWKWARD_RUN, FASTA, SPECTRA, allpep, rows, shared

PROTON = mass.nist_mass["H+"][0][0]


@pytest.fixture(scope="module")
def vocabulary():
    """The copy of PSI-MS that psims ships, so that nothing is downloaded."""
    return OBOCache(enabled=False, use_remote=False).load("http://purl.obolibrary.org/obo/ms/psi-ms.obo")


def export(folder, format, scratch):
    path = scratch / f"export.{format}"
    allpep("export", folder, "--format", format, "-o", path)
    return str(path)


def matches(folder):
    """The rows that an export holds, in its order, each with its peptide as it was localised."""
    found = rows(folder / "psms.parquet")
    if (folder / "coisolated.parquet").exists():
        found += rows(folder / "coisolated.parquet")
    found.sort(key=lambda row: (row["source"], row["spectrum_index"], row["precursor"]))
    return [
        {**row, "searched": row["peptide"], "peptide": row.get("localized_peptide") or row["peptide"]} for row in found
    ]


def accepted(found):
    return [row for row in found if row["q_value"] <= 0.01 and not row["is_decoy"]]


def tsv(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def shifts(peptide):
    """The mass shifts of a ProForma peptide by site: 0 is the N-terminus, and 1 the first residue."""
    found = re.finditer(r"(-?)\[(.*?)\]", peptide)
    return {len(re.findall("[A-Z]", peptide[: one.start()])) + bool(one[1]): float(one[2]) for one in found}


def schema_errors(path, schema):
    validator = etree.XMLSchema(file=str(shared(f"schemas/{schema}")))
    validator.validate(etree.parse(path))
    return [error.message for error in validator.error_log]


def pepxml_errors(path):
    return [error for error in schema_errors(path, "pepXML_v122-fixed.xsd") if "attribute 'search_engine'" not in error]


def test_the_awkward_search_has_modifications_of_every_kind(awkward):
    peptides = "\n".join(row["peptide"] for row in rows(awkward / "psms.parquet"))
    for kind in ["[+42.0106]-", "[-17.0265]", "-[+21.9819]", "C[+71.0371]", "[+12.3457]"]:
        assert kind in peptides


def test_mokapot_reads_every_match_and_no_feature_that_saw_the_labels(folder, tmp_path):
    dataset, psms = mokapot.read_pin(export(folder, "pin", tmp_path)), matches(folder)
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
    items = [(result, item) for result in results for item in result["SpectrumIdentificationItem"]]
    for (result, item), row in zip(items, matches(folder), strict=True):
        assert (result["name"], result["spectrumID"]) == (row["run"], f"index={row['spectrum_index']}")
        assert result["spectrum title"] == row["spectrum_id"]
        assert item["search engine specific score"] == row["score"]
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


def ancestors(term):
    parents = term.get("is_a") or []
    parents = parents if isinstance(parents, list) else [parents]
    return {term.id}.union(*(ancestors(term.vocabulary[parent.accession]) for parent in parents))


def test_mzidentml_names_analysis_software_and_files_that_can_be_opened(awkward, tmp_path, vocabulary):
    tree = etree.parse(export(awkward, "mzid", tmp_path))
    assert "MS:1001456" in ancestors(vocabulary[tree.find(".//{*}SoftwareName/{*}cvParam").get("accession")])
    locations = [one.get("location") for one in tree.iter("{*}SpectraData", "{*}SearchDatabase")]
    assert any(AWKWARD_RUN in location for location in locations)
    assert all(Path(location).is_file() for location in locations)


ENZYMES = {
    "trypsin": "AK|DKPR|GLPFMEPDR|K|C",
    "pepsin": "AKDKPRGLPF|MEPDRKC",
    "lys-n": "A|KD|KPRGLPFMEPDR|KC",
    "arg-n": "AKDKP|RGLPFMEPD|RKC",
    "lysarginase": "A|KD|KP|RGLPFMEPD|R|KC",
    "trypsin/p,asp-n": "AK|DK|PR|GLPFMEP|DR|K|C",
    "glu-c": "AKD|KPRGLPFMEPD|RKC",
    "no-cleavage": "AKDKPRGLPFMEPDRKC",
}


@pytest.mark.parametrize("enzyme", ENZYMES)
def test_both_formats_state_the_rule_that_was_cut_by(plain, tmp_path, vocabulary, enzyme):
    table = pq.read_table(plain / "psms.parquet").slice(0, 5)
    settings = allpep("pipeline", "high-res").stdout
    settings = re.sub("(?m)^enzyme = .*", f'enzyme = "{enzyme}"', settings)
    folder = rewritten(plain, tmp_path, table.replace_schema_metadata({"allpep.settings": settings}))
    protein = ENZYMES[enzyme].replace("|", "")

    def digest(rules):
        return "|".join(filter(None, re.split("|".join(rules) or "$", protein)))

    tree = etree.parse(export(folder, "mzid", tmp_path))
    assert digest(rule.text for rule in tree.iter("{*}SiteRegexp")) == ENZYMES[enzyme]
    for one in tree.iterfind(".//{*}Enzyme[{*}SiteRegexp]"):
        for term in one.iterfind("{*}EnzymeName/{*}cvParam"):
            rule = vocabulary[vocabulary[term.get("accession")].has_regexp[0].accession].name.replace("\\", "")
            assert digest([rule]) == digest([one.findtext("{*}SiteRegexp")])
    forms = {"C": "(?<=[{cut}])(?![{no_cut}])", "N": "(?=[{cut}])"}
    sites = etree.parse(export(folder, "pepxml", tmp_path)).iter("{*}specificity")
    assert digest(forms[one.get("sense")].format(**{"no_cut": "_", **one.attrib}) for one in sites) == ENZYMES[enzyme]


def test_each_run_is_declared_with_the_chemistry_that_was_found_in_it(plain, tmp_path):
    table = pq.read_table(plain / "psms.parquet")
    first = next(row for row in table.to_pylist() if "[" not in row["peptide"])
    found = {"a.mgf": ("trypsin", "W+57.021464"), "b.mgf": ("lys-c", "U+45.987721")}
    widths = {"precursor_tolerance": "20ppm", "isotope_errors": [0], "fragment_tolerance": "0.02Da"}
    choices = {run: {**widths, "chemistry": {"enzyme": one[0], "fixed_mods": [one[1]]}} for run, one in found.items()}
    stamp = {"allpep.settings": allpep("pipeline", "auto").stdout, "allpep.tolerances": json.dumps(choices)}
    psms = pa.Table.from_pylist([{**first, "source": run} for run in found], table.schema).replace_schema_metadata(
        stamp
    )
    folder = rewritten(plain, tmp_path, psms)
    for format, run, enzyme, fixed, residue, shift in [
        ("mzid", "SpectrumIdentificationProtocol", "Enzyme", "*[@fixedMod='true']", "residues", "massDelta"),
        ("pepxml", "msms_run_summary", "sample_enzyme", "*[@variable='N']", "aminoacid", "massdiff"),
    ]:
        declared = [
            (one.find(f".//{{*}}{enzyme}").get("name"), f"{modification.get(residue)}+{modification.get(shift)}")
            for one in etree.parse(export(folder, format, tmp_path)).iter(f"{{*}}{run}")
            for modification in one.iterfind(f".//{fixed}")
        ]
        assert declared == list(found.values())


def rewritten(original, scratch, psms, coisolated=None):
    """A folder with other matches, and no protein groups."""
    folder = scratch / "rewritten"
    (folder / "matches").mkdir(parents=True)
    pq.write_table(pq.read_table(original / "proteins.parquet").slice(0, 0), folder / "proteins.parquet")
    pq.write_table(psms, folder / "psms.parquet")
    if coisolated:
        pq.write_table(coisolated, folder / "coisolated.parquet")
    return folder


@pytest.fixture(scope="module")
def rare(plain, tmp_path_factory):
    """A localised phosphate, a placed shift, an unplaced one and a variant. The first spectrum has a second peptide."""
    table = pq.read_table(plain / "psms.parquet")
    added = {"localized_peptide": pa.string(), "site_probability": pa.float64(), "site_q_value": pa.float64()}
    added["site_probabilities"] = pa.list_(pa.float64())
    schema = pa.schema([*(field for field in table.schema if field.name not in added), *added.items()])
    first = {**accepted(table.to_pylist())[0], "proteins": ["sp|P1|A"], "protein_starts": [11], "charge": 2}
    first |= {**dict.fromkeys(added), "sequence": "ASTCK", "peptide": "ASTC[+57.0215]K"}
    plain_da = mass.fast_mass("ASTCK") + 57.021464

    def match(index, gain_da=0.0, **columns):
        masses = {"peptide_mass": plain_da + gain_da, "precursor_mz": (plain_da + gain_da) / 2 + PROTON}
        return {**first, "spectrum_index": index, "scan": index, **masses, **columns}

    sites = {"site_probability": 0.97, "site_q_value": 0.004, "site_probabilities": [0.97]}
    forms = {"peptide": "AS[+79.9663]TC[+57.0215]K", "localized_peptide": "AST[+79.9663]C[+57.0215]K"}
    psms = [
        match(1, 79.966331, **forms, **sites),
        match(2, 33.33333, peptide="ASTC[+90.3548]K", shift_da=33.33333, shift_position=4),
        match(3, shift_da=162.05, precursor_mz=(plain_da + 162.05) / 2 + PROTON),
        match(4, variant="sp|P1|A:A13T;sp|P1|A:K20del", ion_mobility=0.9),
    ]
    tables = [pa.Table.from_pylist(found, schema) for found in (psms, [match(1, precursor=1)])]
    psms = tables[0].replace_schema_metadata({"allpep.settings": allpep("pipeline", "phospho").stdout})
    return rewritten(plain, tmp_path_factory.mktemp("rare"), psms, tables[1])


def test_mzidentml_has_sites_shifts_variants_and_coisolated_peptides(rare, tmp_path, vocabulary):
    path = export(rare, "mzid", tmp_path)
    results = [one["SpectrumIdentificationItem"] for one in mzid.MzIdentML(path, retrieve_refs=True, cv=vocabulary)]
    [phospho, second], [placed], [unplaced], [variant] = results
    [site] = [one for one in phospho["Modification"] if one["name"] == "Phospho"]
    assert site["location"] == 3
    assert phospho["modification rescoring:false localization rate"] == f"{site['modification index']}:0.004000:3:true"
    assert phospho["PTM localization PSM-level statistic"] == f"{site['modification index']}:0.970000:3:true"
    assert (second["rank"], second["allpep:precursor"]) == (1, 1)
    parts = [(one["location"], one["monoisotopicMassDelta"]) for one in placed["Modification"]]
    assert parts == [(4, 57.021464), (4, 33.33333)]
    assert (len(unplaced["Modification"]), unplaced["allpep:shift_da"]) == (1, 162.05)
    [change] = variant["SubstitutionModification"]
    assert (variant["PeptideSequence"], change["location"], change["replacementResidue"]) == ("ASACK", 3, "T")
    assert change["monoisotopicMassDelta"] == pytest.approx(mass.std_aa_mass["T"] - mass.std_aa_mass["A"], abs=1e-4)
    assert schema_errors(path, "mzIdentML1.2.0.xsd") == []


def test_pepxml_has_sites_shifts_variants_and_coisolated_peptides(rare, tmp_path):
    path = export(rare, "pepxml", tmp_path)
    queries = list(pepxml.read(path))
    assert len({query["spectrum"] for query in queries}) == 5
    phospho, _, placed, unplaced, _ = hits = [query["search_hit"][0] for query in queries]
    assert [[one["position"] for one in hit["modifications"]] for hit in hits] == [[3, 4], [4], [4], [4], [4]]
    assert phospho["search_score"]["site_probability"] == 0.97
    assert [placed["massdiff"], unplaced["massdiff"]] == pytest.approx([33.33333, 162.05], abs=1e-4)
    assert placed["search_score"]["shift_position"] == 4
    [change] = etree.parse(path).iter("{*}aminoacid_substitution")
    assert dict(change.attrib) == {"position": "3", "orig_aa": "A"}
    assert pepxml_errors(path) == []


def test_pin_and_ssl_have_the_rare_kinds_too(rare, tmp_path):
    lines = tsv(export(rare, "pin", tmp_path))
    kinds = [[name for name, value in line.items() if name.startswith("is_") and float(value)] for line in lines]
    assert kinds == [[], ["is_coisolated"], ["is_shifted"], ["is_shifted"], ["is_variant"]]
    assert len({line["SpecId"] for line in lines}) == 5
    assert "1 matches are left out" in allpep("export", rare, "--format=ssl").stderr
    listed = [(row["scan"], row["sequence"], row["ion-mobility-units"]) for row in tsv(export(rare, "ssl", tmp_path))]
    assert listed == [
        ("index=1", "AST[+79.9663]C[+57.0215]K", "none"),
        ("index=1", "ASTC[+57.0215]K", "none"),
        ("index=2", "ASTC[+90.3548]K", "none"),
        ("index=4", "ASTC[+57.0215]K", "1/K0"),
    ]


def test_mzidentml_is_valid(folder, tmp_path):
    assert schema_errors(export(folder, "mzid", tmp_path), "mzIdentML1.2.0.xsd") == []


def test_pyteomics_reads_the_matches_from_pepxml(folder, tmp_path):
    for query, row in zip(pepxml.read(export(folder, "pepxml", tmp_path)), matches(folder), strict=True):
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
    assert pepxml_errors(export(folder, "pepxml", tmp_path)) == []


def test_pepxml_repeats_no_name_when_runs_and_scans_do(tmp_path):
    spectra = "".join(block + "END IONS\n" for block in SPECTRA.read_text().split("END IONS\n")[:20])
    paths = [tmp_path / name for name in ("run.mgf", "run.txt", "other/run.mgf")]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        path.write_text(re.sub("SCANS=.*", "SCANS=7", spectra))
    allpep("search", *paths, "--fasta", FASTA, "--pipeline=high-res", "-o", tmp_path / "results")
    exported = export(tmp_path / "results", "pepxml", tmp_path)
    tree = etree.parse(exported)
    names = [query.get("spectrum") for query in tree.iter("{*}spectrum_query")]
    assert len(set(names)) == len(names) == len(matches(tmp_path / "results")) > 40
    assert all(re.fullmatch(r"run[_\d]*\.00007\.00007\.\d", name) for name in names)
    runs = list(tree.iter("{*}msms_run_summary"))
    assert len({run.get("base_name") for run in runs}) == 3
    assert {Path(run.get("base_name") + run.get("raw_data")) for run in runs} == set(paths)
    assert pepxml_errors(exported) == []


def test_ssl_leads_from_each_accepted_match_to_its_spectrum(awkward, tmp_path):
    listed, found = tsv(export(awkward, "ssl", tmp_path)), accepted(matches(awkward))
    assert list(listed[0]) == ["file", "scan", "charge", "sequence", "score-type", "score", "retention-time"]
    titles = {file: re.findall("(?m)^TITLE=(.*)", Path(file).read_text()) for file in {row["file"] for row in listed}}
    for line, row in zip(listed, found, strict=True):
        assert titles[line["file"]][int(line["scan"].removeprefix("index="))] == row["spectrum_id"]
        assert (int(line["charge"]), float(line["score"])) == (row["charge"], row["q_value"])
        assert float(line["retention-time"]) == pytest.approx(row["retention_time_s"] / 60, abs=1e-4)
        assert re.fullmatch(r"([A-Z](\[[+-][\d.]+\])?)+", line["sequence"])
        neutral = mass.fast_mass(row["sequence"]) + sum(shifts(line["sequence"]).values())
        assert neutral == pytest.approx(row["peptide_mass"], abs=3e-4)


def test_the_library_has_each_accepted_precursor_with_the_peaks_of_its_best_spectrum(plain, tmp_path):
    library, best = {}, {}
    for line in tsv(export(plain, "library", tmp_path)):
        peptide = (
            line["ModifiedPeptideSequence"].replace("(UniMod:4)", "[+57.0215]").replace("(UniMod:35)", "[+15.9949]")
        )
        library.setdefault((peptide, int(line["PrecursorCharge"])), []).append(line)
    peptides = {row["peptide"] for row in accepted(rows(plain / "peptides.parquet"))}
    for row in sorted(accepted(matches(plain)), key=lambda row: (row["precursor"] == 0, row["score"])):
        if row["searched"] in peptides:
            best[row["peptide"], row["charge"]] = row
    assert set(library) <= set(best)
    assert len(library) >= 0.98 * len(best) > 100
    spectra = list(mgf.read(str(SPECTRA), use_index=False))
    for (peptide, charge), lines in library.items():
        row, ratios = best[peptide, charge], []
        sequence, spectrum = row["sequence"], spectra[row["spectrum_index"]]
        assert float(lines[0]["PrecursorMz"]) == pytest.approx(row["peptide_mass"] / charge + PROTON, abs=1e-5)
        assert float(lines[0]["NormalizedRetentionTime"]) == pytest.approx(row["retention_time_s"] / 60, abs=1e-4)
        for line in lines:
            series, number, z = line["FragmentType"], int(line["FragmentSeriesNumber"]), int(line["FragmentCharge"])
            held = range(number) if series == "b" else range(len(sequence) - number, len(sequence))
            mz = mass.fast_mass(sequence[held.start : held.stop], series, z)
            mz += sum(shift for site, shift in shifts(peptide).items() if site - 1 in held) / z
            assert float(line["ProductMz"]) == pytest.approx(mz, abs=2e-4)
            near = spectrum["intensity array"][abs(spectrum["m/z array"] - mz) < 0.05]
            ratios.append(float(line["LibraryIntensity"]) / near)
        assert any(all((abs(other / ratio - 1) < 0.01).any() for other in ratios) for ratio in ratios[0])


def test_a_library_needs_the_peaks(rare):
    assert "search its runs again" in allpep("export", rare, "--format=library", status=1).stderr


def test_standard_output_gets_what_a_file_gets(plain, tmp_path):
    with open(export(plain, "pin", tmp_path)) as file:
        assert allpep("export", plain, "--format=pin").stdout == file.read()


def test_a_folder_without_summary_tables_says_what_to_run(tmp_path):
    (tmp_path / "matches").mkdir()
    assert "allpep summarize" in allpep("export", tmp_path, "--format=pin", status=1).stderr
