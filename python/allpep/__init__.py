"""Peptide searches with the `allpep` program, as Arrow tables. `allpep.spark` runs them on a cluster."""

from allpep._program import AllpepError, DamagedInputWarning
from allpep._table import search

__all__ = ["AllpepError", "DamagedInputWarning", "search"]
