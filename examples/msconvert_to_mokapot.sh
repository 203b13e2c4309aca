#!/usr/bin/env bash
# Converts runs with ProteoWizard's msconvert, searches them, and hands the matches to mokapot.
#   examples/msconvert_to_mokapot.sh human.fasta out/ a.raw b.raw
set -euo pipefail
if (($# < 3)); then
  echo "usage: $0 FASTA FOLDER RUNS..." >&2
  exit 2
fi
fasta=$1 folder=$2
shift 2

msconvert "$@" --mzML --zlib --filter "peakPicking true 1-" --outdir "$folder/mzml"
# Status 3 means that some spectra were damaged, and the rest were searched.
allpep search "$folder"/mzml/*.mzML --fasta "$fasta" -o "$folder/results/" || (($? == 3))
allpep export "$folder/results" --format pin -o "$folder/matches.pin"
# mokapot aligns its three folds at this FDR, and a third of a small run cannot reach its default of 1%.
mokapot "$folder/matches.pin" --dest_dir "$folder/mokapot" --test_fdr 0.05
