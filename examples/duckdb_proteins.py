"""Counts the confident spectra of each protein group in each run, straight from a results folder.

python examples/duckdb_proteins.py results/
"""

import sys

import duckdb

# A peptide that several groups share counts for each of them.
SPECTRAL_COUNTS = """
WITH matches AS (
    SELECT source, run, spectrum_index, sequence, unnest(proteins) AS protein
    FROM read_parquet($folder || '/psms.parquet')
    WHERE q_value <= 0.01 AND NOT is_decoy
), groups AS (
    SELECT proteins[1] AS protein
    FROM read_parquet($folder || '/proteins.parquet')
    WHERE q_value <= $protein_fdr AND NOT is_decoy
)
SELECT protein, run, count(*) AS spectra, count(DISTINCT sequence) AS sequences
FROM matches JOIN groups USING (protein)
GROUP BY protein, source, run
ORDER BY spectra DESC, protein, run
"""

if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(f"usage: {sys.argv[0]} FOLDER [PROTEIN_FDR]")
    protein_fdr = float(sys.argv[2]) if len(sys.argv) == 3 else 0.01
    print(duckdb.sql(SPECTRAL_COUNTS, params={"folder": sys.argv[1], "protein_fdr": protein_fdr}))
