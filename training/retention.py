"""Trains the network that gives a peptide's hydrophobicity: `python retention.py FOLDER`.

One layer sees each residue among its neighbours. Its rectified outputs are summed over the peptide, and two more layers
turn the sums into a retention time, in standard deviations. src/prediction/retention.rs makes the same inputs.
"""

import json
import sys
from pathlib import Path

import numpy as np
from measured import LETTERS, retention_times
from network import WEIGHTS, Network, is_held_out, save, schedule

LOCAL, HIDDEN, STEPS, BATCH, RATE, DECAY = 32, 32, 12_000, 64, 0.004, 0.01
REACH, SUM_SCALE = 4, 0.25
# Beside the residues: what lies beyond the N-terminus, an acetyl group there, and what lies beyond the C-terminus.
BEFORE, ACETYL, AFTER, KINDS = (len(LETTERS) + n for n in range(4))
WIDTH = (2 * REACH + 1) * KINDS

Peptide = tuple[str, bool]


def choices(peptide: Peptide) -> np.ndarray:
    """For each residue, the inputs that are 1."""
    letters, is_acetylated = peptide
    padded = [ACETYL if is_acetylated else BEFORE] * REACH + [*map(LETTERS.index, letters)] + [AFTER] * REACH
    offsets = np.arange(2 * REACH + 1)
    return np.asarray(np.array(padded)[np.arange(len(letters))[:, None] + offsets] + KINDS * offsets)


def forward(local: Network, whole: Network, peptides: list[Peptide]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One time for each set of measurements; which local outputs were positive; and each peptide's length."""
    chosen, lengths = np.vstack([*map(choices, peptides)]), np.array([len(letters) for letters, _ in peptides])
    inputs = np.zeros((len(chosen), WIDTH), np.float32)
    np.put_along_axis(inputs, chosen, 1, axis=1)
    outputs = np.maximum(local.forward(inputs), 0)
    return whole.forward(np.add.reduceat(outputs, lengths.cumsum() - lengths) * SUM_SCALE), outputs > 0, lengths


def main(folder: Path) -> None:
    sets, rng = retention_times(folder / "retention"), np.random.default_rng(0)
    peptides = [peptide for times in sets for peptide in times]
    origins = np.repeat(np.arange(len(sets)), [len(times) for times in sets])
    times = np.concatenate([((t := np.array([*times.values()])) - t.mean()) / t.std() for times in sets])
    held = np.array([is_held_out(letters) for letters, _ in peptides])
    local, whole = Network([WIDTH, LOCAL], 4 * REACH, rng), Network([LOCAL, HIDDEN, len(sets)], LOCAL, rng)
    for batch, share in schedule(~held / np.sqrt(np.bincount(origins))[origins], STEPS, BATCH, rng):
        predicted, is_positive, lengths = forward(local, whole, [peptides[at] for at in batch])
        slopes, own = np.zeros_like(predicted), (np.arange(BATCH), origins[batch])
        # Huber's loss, since some of the peptides are misidentified.
        slopes[own] = (predicted[own] - times[batch]).clip(-0.1, 0.1) / BATCH
        slopes = whole.learn(slopes, RATE * share, DECAY) @ whole.layers[0][:-1].T * SUM_SCALE
        local.learn(slopes.repeat(lengths, axis=0) * is_positive, RATE * share, DECAY)
    for origin in range(len(sets)):
        batch = np.flatnonzero(held & (origins == origin))
        predicted = forward(local, whole, [peptides[at] for at in batch])[0][:, origin]
        error, correlation = np.median(np.abs(predicted - times[batch])), np.corrcoef(predicted, times[batch])[0, 1]
        print(f"set {origin}: {len(sets[origin])} peptides; of {len(batch)} held out,", end=" ")
        print(f"r = {correlation:.3f} and the median error is {error:.3f} standard deviations")
    save("retention", local.layers + whole.layers)
    outputs = forward(local, whole, [("LVNELTEFAK", False), ("A1HPD2RRKKHCYGGGGGGGGGGGGGGGGGGGGGGW", True)])[0]
    (WEIGHTS / "retention.json").write_text(json.dumps(outputs.astype(float).round(4).tolist()) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
