"""A small network of dense layers, its optimiser, and the file that holds its weights."""

import struct
import zlib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

FORMAT_VERSION = 1
WEIGHTS = Path(__file__).resolve().parents[1] / "src/prediction/weights"


class Network:
    """Layers with a rectifier between them. The last row of each matrix is its bias."""

    def __init__(self, sizes: list[int], active_inputs: int, rng: np.random.Generator) -> None:
        fans = [active_inputs, *sizes[1:-1]]
        shapes = zip(fans, pairwise(sizes), strict=True)
        self.layers = [rng.normal(0, (0.5 / fan) ** 0.5, (m + 1, n)).astype(np.float32) for fan, (m, n) in shapes]
        self.moments = [np.zeros((2, *layer.shape), np.float32) for layer in self.layers]
        self.inputs: list[np.ndarray] = []
        self.steps = 0

    def forward(self, values: np.ndarray) -> np.ndarray:
        self.inputs = []
        for at, layer in enumerate(self.layers):
            self.inputs.append(np.maximum(values, 0) if at else values)
            values = self.inputs[-1] @ layer[:-1] + layer[-1]
        return values

    def learn(self, slopes: np.ndarray, rate: float, decay: float) -> np.ndarray:
        """One step of AdamW, from the loss's slopes in the last outputs. Gives those in the first layer's."""
        self.steps += 1
        for at in reversed(range(len(self.layers))):
            layer, (mean, square), inputs = self.layers[at], self.moments[at], self.inputs[at]
            gradient = np.vstack([inputs.T @ slopes, slopes.sum(axis=0)])
            if at:
                slopes = (slopes @ layer[:-1].T) * (inputs > 0)
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            step = mean / (1 - 0.9**self.steps) / (np.sqrt(square / (1 - 0.99**self.steps)) + 1e-8)
            layer -= rate * (step + decay * layer)
        return slopes


def schedule(
    chances: np.ndarray, steps: int, size: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, float]]:
    """Batches of examples drawn by these chances, each with the share of the full learning rate that it gets."""
    for step, batch in enumerate(rng.choice(len(chances), (steps, size), p=chances / chances.sum())):
        yield batch, min((step + 1) / 100, 1 - step / steps)


def is_held_out(letters: str) -> bool:
    """One sequence in twenty, with all its modified forms."""
    return zlib.crc32(letters.translate(str.maketrans("1234", "MSTY")).encode()) % 20 == 0


def save(name: str, layers: list[np.ndarray]) -> None:
    """Little-endian: the version, then for each layer its rows, its columns and its values as float32, row by row."""
    parts = [struct.pack("<II", *layer.shape) + layer.astype("<f4").tobytes() for layer in layers]
    (WEIGHTS / f"{name}.bin").write_bytes(struct.pack("<I", FORMAT_VERSION) + b"".join(parts))
