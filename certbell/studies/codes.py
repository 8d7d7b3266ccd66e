"""Named and seeded random codes, as the [code] tables of problem files."""

import cmath
import math
import random
from typing import Any

CodeTable = dict[str, Any]


def anchored_code(excitations: int) -> CodeTable:
    return {"name": "anchored", "excitations": excitations}


def random_code(cutoff: int, seed: int, index: int) -> CodeTable:
    """A Haar-random complex code on the levels 0 to `cutoff`, rounded to six decimals.

    Python promises that `random()` keeps its sequence, so a seed names the same codes for ever.
    """
    source = random.Random(f"certbell code {cutoff} {seed} {index}")

    def gaussian() -> complex:
        return cmath.rect(math.sqrt(-math.log(1 - source.random())), math.tau * source.random())

    zero = _unit([gaussian() for _ in range(cutoff + 1)])
    one = [gaussian() for _ in zero]
    overlap = sum(z.conjugate() * o for z, o in zip(zero, one, strict=True))
    one = _unit([o - overlap * z for z, o in zip(zero, one, strict=True)])
    return {
        key: [f"{entry.real:.6f}{entry.imag:+.6f}*i" for entry in vector]
        for key, vector in (("zero", zero), ("one", one))
    }


def _unit(vector: list[complex]) -> list[complex]:
    norm = math.sqrt(sum(abs(entry) ** 2 for entry in vector))
    return [entry / norm for entry in vector]
