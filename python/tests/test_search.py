"""`allpep.search` against the program's own files."""

import shutil

import pyarrow.parquet as pq
import pytest

import allpep
from harness import FASTA, SPECTRA, rows
from harness import allpep as run


def test_the_table_has_the_rows_of_a_plain_search(plain):
    table = allpep.search(SPECTRA, FASTA)
    assert table.num_rows > 0
    assert table.to_pylist() == rows(plain / "matches")
    assert table.schema.metadata[b"allpep.format_version"]


def test_keywords_are_the_flags_of_the_same_name(tmp_path):
    flags = ["--pipeline=high-res", "--isotope-errors=-1,0", "--top=2", "--fixed-mod=none"]
    flags += ["--variable-mod=M:Oxidation", "--variable-mod=C+57.021464"]
    run("search", SPECTRA, "--fasta", FASTA, "-o", tmp_path / "x.parquet", *flags)
    settings = {
        "pipeline": "high-res",
        "isotope_errors": [-1, 0],
        "top": 2,
        "fixed_mod": [],
        "quiet": True,
        "strict": False,
    }
    table = allpep.search([SPECTRA], [FASTA], variable_mod=["M:Oxidation", "C+57.021464"], enzyme=None, **settings)
    expected = pq.ParquetFile(tmp_path / "x.parquet")
    assert table.to_pylist() == expected.read().to_pylist()
    assert table.schema.metadata[b"allpep.settings"] == expected.metadata.metadata[b"allpep.settings"]


def test_a_saved_index_stands_for_the_fasta(plain, tmp_path):
    run("index", "--fasta", FASTA, "-o", tmp_path / "index")
    assert allpep.search(SPECTRA, peptide_index=tmp_path / "index").to_pylist() == rows(plain / "matches")


def test_a_search_with_no_match_still_has_its_columns(plain, tmp_path):
    (tmp_path / "x.mgf").write_text("BEGIN IONS\nPEPMASS=500\n200 1\nEND IONS\n")
    table = allpep.search(tmp_path / "x.mgf", FASTA)
    assert (table.num_rows, table.column_names) == (0, pq.read_table(plain / "matches").column_names)


def test_a_file_named_like_a_flag_is_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SPECTRA, "--top.mgf")
    assert set(allpep.search("--top.mgf", FASTA)["source"].to_pylist()) == {"--top.mgf"}


def test_damage_warns_and_keeps_the_rest_unless_strict(plain, awkward_input):
    with pytest.warns(allpep.DamagedInputWarning, match="a <b> & c.mgf") as caught:
        table = allpep.search(awkward_input[0], FASTA)
    assert caught[0].filename == __file__
    rest = [row["peptide"] for row in table.to_pylist() if not row["spectrum_id"].endswith("pyro")]
    assert rest == pq.read_table(plain / "matches")["peptide"].to_pylist()
    with pytest.raises(allpep.AllpepError, match=r"a <b> & c\.mgf"):
        allpep.search(awkward_input[0], FASTA, strict=True)


@pytest.mark.parametrize(
    ("spectra", "settings", "message"),
    [
        ("absent.mgf", {}, "absent.mgf"),
        (SPECTRA, {"enzime": "lys-c"}, "--enzyme"),
        (SPECTRA, {"format": "tsv"}, "Arrow"),
    ],
)
def test_a_failure_gives_its_cause(spectra, settings, message):
    with pytest.raises(allpep.AllpepError, match=message):
        allpep.search(spectra, FASTA, **settings)


def test_a_missing_program_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.delenv("ALLPEP", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(allpep.AllpepError, match="not on PATH"):
        allpep.search(SPECTRA, FASTA)
