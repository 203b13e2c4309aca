"""Trains the network that shares a spectrum's intensity among its b and y ions: `python intensity.py FOLDER`.

Each bond is one row of inputs, and gives one output for each of its ions. The softmax of a peptide's outputs is fitted
to its ions' shares of the square roots of intensity. src/prediction/intensity.rs makes the same inputs.
"""

import json
import sys
from pathlib import Path

import numpy as np
from measured import IONS, LETTERS, STYLES, Spectrum, spectra
from network import WEIGHTS, Network, is_held_out, save, schedule

HIDDEN, STEPS, BATCH, RATE, DECAY = [96, 48], 14_000, 48, 0.004, 0.03
REACH, MAX_SIZE, COUNT_SCALE = 3, 16, 0.25
# How often a spectrum of each style is drawn. The libraries are many, but lack short and weak ions.
CHANCES = {"hcd": 4, "hcd-high": 3, "hcd-low": 3, "cid": 6, "library-dda": 1, "library-dia": 0.7}
KINDS = len(LETTERS)


def choices(letters: str, is_acetylated: bool, charge: int, style: str) -> tuple[np.ndarray, int]:
    """For each bond, the inputs that are 1, and how many such inputs there are to choose from."""
    codes = np.array([LETTERS.index(letter) for letter in letters])
    sizes, padded = np.arange(1, len(codes)), np.pad(codes, REACH, constant_values=KINDS)
    strong, weak = (np.cumsum([letter in basic for letter in letters]) for basic in ("R", "HK"))
    groups = [
        (STYLES.index(style), len(STYLES)), (int(is_acetylated), 2), (charge - 1, 5), (len(codes) // 3, 11),
        (charge - strong[-1], 4), (charge - strong[-1] - weak[-1] + 1, 4),
        (codes[0], KINDS), (codes[-2], KINDS), (codes[-1], KINDS),
        *((padded[sizes + offset], KINDS + 1) for offset in range(2 * REACH)),
        (sizes - 1, MAX_SIZE), (sizes[::-1] - 1, MAX_SIZE), (10 * sizes // len(codes), 10),
        (strong[:-1], 3), (strong[-1] - strong[:-1], 3), (weak[:-1], 3), (weak[-1] - weak[:-1], 3),
    ]  # fmt: skip
    chosen, counts = np.empty((len(sizes), len(groups)), np.int16), np.array([count for _, count in groups])
    for at, (values, _) in enumerate(groups):
        chosen[:, at] = values
    return (chosen.clip(0, counts - 1) + counts.cumsum() - counts).astype(np.int16), int(counts.sum())


def compositions(letters: str) -> np.ndarray:
    """For each bond, the residues of each kind before it and after it."""
    before = np.eye(KINDS, dtype=np.int8)[[LETTERS.index(letter) for letter in letters]].cumsum(axis=0, dtype=np.int8)
    return np.hstack([before[:-1], before[-1] - before[:-1]])


class Bonds:
    """The rows of many spectra."""

    def __init__(self, measured: list[Spectrum]) -> None:
        made = [choices(one.letters, one.is_acetylated, one.charge, one.style) for one in measured]
        self.chosen, self.width = [chosen for chosen, _ in made], made[0][1]
        self.counts = [compositions(one.letters) for one in measured]
        self.roots = [np.sqrt(one.intensities) for one in measured]

    def inputs(self, batch: np.ndarray) -> np.ndarray:
        chosen = np.vstack([self.chosen[at] for at in batch])
        values = np.zeros((len(chosen), self.width + 2 * KINDS), np.float32)
        np.put_along_axis(values, chosen, 1, axis=1)
        values[:, self.width :] = np.vstack([self.counts[at] for at in batch]) * np.float32(COUNT_SCALE)
        return values

    def shares(self, network: Network, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Predicted and measured shares, and the row at which each spectrum starts."""
        roots, sizes = np.vstack([self.roots[at] for at in batch]), np.array([len(self.roots[at]) for at in batch])
        starts, predicted = sizes.cumsum() - sizes, np.exp(network.forward(self.inputs(batch))) * ~np.isnan(roots)

        def scaled(values: np.ndarray) -> np.ndarray:
            return np.asarray(values / np.add.reduceat(values.sum(axis=1), starts).repeat(sizes)[:, None])

        return scaled(predicted), scaled(np.nan_to_num(roots)), starts

    def cosines(self, network: Network, batch: np.ndarray) -> np.ndarray:
        a, b, starts = self.shares(network, batch)
        ab, aa, bb = (np.add.reduceat(values.sum(axis=1), starts) for values in (a * b, a * a, b * b))
        return np.asarray(ab / np.sqrt(aa * bb))


def train(measured: list[Spectrum], bonds: Bonds) -> Network:
    rng = np.random.default_rng(0)
    network = Network([bonds.width + 2 * KINDS, *HIDDEN, len(IONS)], 24, rng)
    # Peptides that do not end as trypsin's do are rare here, and teach the most about other enzymes.
    ends = np.array([(1 if one.letters[-1] in "KR" else 4) * (not is_held_out(one.letters)) for one in measured])
    plain = np.array([0.5 if set(one.letters) & set("234") else 1 for one in measured])
    for batch, share in schedule(ends * plain * [CHANCES[one.style] for one in measured], STEPS, BATCH, rng):
        predicted, observed, _ = bonds.shares(network, batch)
        network.learn((predicted - observed) / BATCH, RATE * share, DECAY)
    return network


def main(folder: Path) -> None:
    measured = spectra(folder / "intensity")
    bonds = Bonds(measured)
    network = train(measured, bonds)
    for style in STYLES:
        of_style = [at for at, one in enumerate(measured) if one.style == style]
        held = np.array([at for at in of_style if is_held_out(measured[at].letters)])
        print(f"{style}: {len(of_style)} spectra; median cosine of {len(held)} held out", end=" ")
        print(f"{np.median(bonds.cosines(network, held)):.3f}")
    save("intensity", network.layers)
    cases = [("LVNELTEFAK", False, 2, "hcd"), ("A1HPD2RRKKHCYGGGGGGGGGGGGGGGGGGGGGGW", True, 6, "cid")]
    samples = Bonds([Spectrum(*case, np.zeros(0)) for case in cases])
    outputs = [network.forward(samples.inputs(np.array([at]))).astype(float).round(4).tolist() for at in range(2)]
    (WEIGHTS / "intensity.json").write_text(json.dumps(outputs) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
