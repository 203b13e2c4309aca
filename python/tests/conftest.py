"""Results folders, an S3 server and a Spark cluster, each made once."""

import itertools
import os
import re
import sys

import pytest
from pyarrow import fs
from pyspark.sql import SparkSession
from pyteomics import mass

import s3_server
from harness import (
    AWKWARD_PROTEINS,
    AWKWARD_RUN,
    AWKWARD_TITLE,
    EXAMPLES,
    FASTA,
    RUNS,
    SAMPLES,
    SPECTRA,
    allpep,
    program,
    shared,
)

S3_PORT = s3_server.point_here()
DAMAGED_SPECTRUM = f"BEGIN IONS\nTITLE={AWKWARD_TITLE}\nPEPMASS=500\nCHARGE=2+\n200 <b>high</b>\nEND IONS\n"


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """The example, searched with no settings."""
    folder = tmp_path_factory.mktemp("plain")
    allpep("search", SPECTRA, "--fasta", FASTA, "-o", folder)
    return folder


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """The example's four runs, with their amounts."""
    folder = tmp_path_factory.mktemp("study")
    allpep("search", *RUNS, "--fasta", FASTA, "--samples", SAMPLES, "-o", folder)
    return folder


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    """A client for a bucket that has the example's files in `data/`."""
    with s3_server.serving(program("weed"), tmp_path_factory.mktemp("s3"), S3_PORT) as client:
        fs.copy_files(str(EXAMPLES / "data"), "lab/data", destination_filesystem=client)
        yield client


def pyroglutamate():
    """The spectrum of one of the example's peptides that has lost ammonia from its first Q. Chance seldom gives one."""
    peptide = re.search("[KR](Q[^KRCM>|]{9,16}[KR])[^P]", FASTA.read_text().replace("\n", ""))[1]
    ammonia, bonds = mass.calculate_mass(formula="NH3"), range(1, len(peptide))
    ions = [mass.fast_mass(peptide[:bond], "b", 1) - ammonia for bond in bonds]
    ions += [mass.fast_mass(peptide[bond:], "y", 1) for bond in bonds]
    header = (
        f"TITLE=pyro\nSCANS=99998\nRTINSECONDS=1\nPEPMASS={mass.fast_mass(peptide, charge=2) - ammonia / 2}\nCHARGE=2+"
    )
    return "\n".join(["BEGIN IONS", header, *(f"{mz} 100" for mz in sorted(ions)), "END IONS\n"])


@pytest.fixture(scope="session")
def awkward_input(tmp_path_factory):
    """The example under awkward names, with a damaged spectrum at its end and every sequence in two proteins."""
    folder = tmp_path_factory.mktemp("input")
    spectra, fasta = folder / f"{AWKWARD_RUN}.mgf", folder / "a <b>.fasta"
    spectra.write_text(
        re.sub("(?m)^TITLE=", f"TITLE={AWKWARD_TITLE}", SPECTRA.read_text() + pyroglutamate()) + DAMAGED_SPECTRUM
    )
    names = (f"{name}{number}" for number, name in enumerate(itertools.cycle(AWKWARD_PROTEINS)))
    fasta.write_text(re.sub("(?m)^>.*", lambda _: f">{next(names)}", FASTA.read_text() * 2))
    return spectra, fasta


@pytest.fixture(scope="session")
def awkward(tmp_path_factory, awkward_input):
    """Two runs with awkward names, and modifications of every kind. The wide tolerance lets them all find a match."""
    folder, (spectra, fasta) = tmp_path_factory.mktemp("awkward"), awkward_input
    settings = ["--pipeline=high-res", "--precursor-tolerance=5Da", "--fixed-mod=C+57.021464"]
    variable = ["M:Oxidation", "C+14.01565", "nterm:Acetyl", "nterm-Q-17.026549", "cterm+21.981943", "ST+12.34567"]
    settings += [f"--variable-mod={modification}" for modification in variable]
    allpep("search", spectra, SPECTRA, "--fasta", fasta, "-o", folder, *settings, status=3)
    return folder


@pytest.fixture(scope="session")
def real(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    settings = ["--precursor-tolerance=50ppm", "--isotope-errors=0,1", "--fragment-tolerance=0.05Da"]
    allpep(
        "search", shared("runs/yeast-tof.mgf.gz"), "--fasta", shared("fasta/yeast.fasta.gz"), "-o", folder, *settings
    )
    return folder


@pytest.fixture(scope="session", params=["plain", "awkward", "real"])
def folder(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def spark():
    """Two executors, each a process of its own."""
    program("java")
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    settings = {
        # Executors are to run the program that the driver sends them.
        "spark.executorEnv.ALLPEP": "",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.cores.max": "2",
    }
    with SparkSession.builder.master("local-cluster[2,1,2048]").config(map=settings).getOrCreate() as session:
        yield session
