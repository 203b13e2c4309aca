"""The command line on a real S3 server, against the same commands on files."""

import pytest
from pyarrow import fs

from harness import FASTA, SPECTRA, allpep, unsourced

EXAMPLE = ["s3://lab/data/synthetic.mgf", "--fasta=s3://lab/data/synthetic.fasta"]


def names(s3, folder):
    listed = s3.get_file_info(fs.FileSelector(folder, recursive=True, allow_not_found=True))
    return {info.path.removeprefix(f"{folder}/") for info in listed if info.is_file}


def write(s3, name, content):
    with s3.open_output_stream(name, compression=None) as stream:
        stream.write(content)


def test_a_study_in_s3_gives_the_folder_of_one_on_disk(s3, study):
    inputs = ["s3://lab/data/*.mzML.gz", EXAMPLE[1], "--samples=s3://lab/data/samples.csv"]
    allpep("search", *inputs, "-o", "s3://lab/a study/")
    on_disk = {path.relative_to(study).as_posix() for path in study.rglob("*") if path.is_file()}
    assert names(s3, "lab/a study") == on_disk
    s3.delete_file("lab/a study/protein_quant.parquet")
    allpep("summarize", "s3://lab/a study")
    for table in ("psms", "proteins", "protein_quant"):
        assert unsourced(f"lab/a study/{table}.parquet", s3) == unsourced(study / f"{table}.parquet"), table
    exported = [allpep("export", folder, "--format=msstats").stdout for folder in ("s3://lab/a study", study)]
    assert exported[0] == exported[1]


def test_objects_of_many_chunks_go_up_and_come_down_whole(s3, plain, tmp_path):
    # The spectra lie on both sides of a border between chunks.
    first, rest = SPECTRA.read_bytes().split(b"END IONS\n", 1)
    comments = (b"#" * 99 + b"\n") * 83_000
    write(s3, "lab/long/synthetic.mgf", first + b"END IONS\n" + comments + rest + comments)
    allpep("index", EXAMPLE[1], "-o", "s3://lab/long/index")
    allpep(
        "search", "s3://lab/long/synthetic.mgf", "--peptide-index=s3://lab/long/index", "-o", "s3://lab/long/m.parquet"
    )
    assert unsourced("lab/long/m.parquet", s3) == unsourced(plain / "matches")
    numbers = b"".join(number.to_bytes(4) for number in range(5_000_000))
    (tmp_path / "numbers").write_bytes(numbers)
    allpep("objects", "put", tmp_path / "numbers", "s3://lab/long/numbers")
    assert s3.open_input_stream("lab/long/numbers").read() == numbers


def test_results_are_replaced_only_by_force_and_other_objects_stay(s3):
    search = ["search", *EXAMPLE, "--pipeline=high-res", "-o", "s3://lab/kept"]
    allpep(*search)
    before = names(s3, "lab/kept")
    write(s3, "lab/kept/notes.txt", b"mine")
    write(s3, "lab/kept/matches/older.parquet", b"PAR1")
    assert "already holds results" in allpep(*search, status=1).stderr
    allpep(*search, "--force")
    assert names(s3, "lab/kept") == before | {"notes.txt"}
    write(s3, "lab/kept/_unfinished", b"tasks are running")
    assert "has not finished" in allpep("summarize", "s3://lab/kept", status=1).stderr


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("s3://lab/data/absent.mgf", "no such object"),
        ("s3://lab/data/*.raw", "nothing matches"),
        ("s3://absent/run.mgf", "no such bucket"),
        ("s3://lab/data/samples.csv", "cannot read spectra"),
    ],
)
def test_an_error_names_the_object_and_the_cause(s3, address, cause):
    error = allpep("search", address, "--fasta", FASTA, "-o", "s3://lab/never/", status=1).stderr
    assert address in error
    assert cause in error
    assert not names(s3, "lab/never")


def test_wrong_keys_are_found_before_the_search(s3, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "mistyped")
    error = allpep("search", SPECTRA, "--fasta", FASTA, "-o", "s3://lab/never/", status=1).stderr
    assert "s3://lab/never" in error
    assert "AWS_SECRET_ACCESS_KEY" in error
    assert "mistyped" not in error
