"""A search on this machine, held in memory."""

import pyarrow as pa

from allpep import _program
from allpep._arguments import Files, Setting, flags, paths


def search(spectra: Files, fasta: Files = (), **settings: Setting) -> pa.Table:
    """Search one or more spectrum files, and return the matches table.

    Each keyword is a flag of `allpep search`, as in `pipeline="high-res"`, `isotope_errors=[0, 1]`,
    `variable_mod=["M:Oxidation", "STY:Phospho"]` or `peptide_index="human.index"`.

    Raises `AllpepError` if the search fails, and warns with `DamagedInputWarning` if it had to leave spectra out.
    """
    options = flags({"fasta": paths(fasta), "format": "arrow", "output": "-"} | settings)
    return pa.Table.from_batches(list(_program.stream([_program.find(), "search", *options, "--", *paths(spectra)])))
