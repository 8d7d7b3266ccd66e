"""The baseline: the search of Scala and Lupo (arXiv:2608.26407), written from its description.

One start at a time, on the two-party density matrix, with the paper's projected updates.
"""

from collections.abc import Callable
from itertools import combinations, product
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[Any]

TOLERANCE = 1e-12
UNRESTRICTED_EFFORT = (24, 250)  # starts and iterations
BAND_EFFORT = (12, 150)


def lossy_state(zero: Matrix, one: Matrix, eta: float) -> Matrix:
    """rho[a, b, a', b'] for the maximally entangled logical state."""
    size = len(zero)
    kraus = np.zeros((size, size, size))
    for k, a in product(range(size), repeat=2):
        if a <= k:
            kraus[a, k - a, k] = (comb(k, a) * (1 - eta) ** a * eta ** (k - a)) ** 0.5
    state = (np.outer(zero, zero) + np.outer(one, one)) / 2**0.5
    branches = np.array([(left @ state @ right.T).ravel() for left in kraus for right in kraus])
    return (branches.T @ branches.conj()).reshape((size,) * 4)


def sign_update(hamiltonian: Matrix) -> Matrix:
    values, vectors = np.linalg.eigh(hamiltonian)
    return (vectors * np.where(values < 0, -1, 1)) @ vectors.conj().T


def projected_update(bandwidth: int) -> Callable[[Matrix], Matrix]:
    """The better of the projected sign and the projected linear update."""

    def update(hamiltonian: Matrix) -> Matrix:
        # Where H is only rounding noise it is not Hermitian, and eigvalsh would miss its norm.
        hamiltonian = (hamiltonian + hamiltonian.conj().T) / 2
        sign, linear = (
            np.triu(np.tril(matrix, bandwidth), -bandwidth)
            for matrix in (sign_update(hamiltonian), hamiltonian)
        )
        sign = sign / max(1, np.abs(np.linalg.eigvalsh(sign)).max())
        linear = linear / max(1e-300, np.abs(np.linalg.eigvalsh(linear)).max())
        return max(sign, linear, key=lambda candidate: np.vdot(candidate, hamiltonian).real)

    return update


def seesaw(rho: Matrix, bandwidth: int | None, rng: np.random.Generator) -> float:
    starts, iterations = UNRESTRICTED_EFFORT if bandwidth is None else BAND_EFFORT
    update = sign_update if bandwidth is None else projected_update(bandwidth)
    best = -np.inf
    for _ in range(starts):
        noise = rng.normal(size=(2, *rho.shape[:2])) + 1j * rng.normal(size=(2, *rho.shape[:2]))
        b0, b1 = (update(matrix + matrix.conj().T) for matrix in noise)
        previous = -np.inf
        for _ in range(iterations):
            a0, a1 = (update(np.einsum("abcd,db->ac", rho, b)) for b in (b0 + b1, b0 - b1))
            h0, h1 = (np.einsum("abcd,ca->bd", rho, a) for a in (a0 + a1, a0 - a1))
            b0, b1 = update(h0), update(h1)
            value = (np.vdot(b0, h0) + np.vdot(b1, h1)).real
            best = max(best, value)
            if abs(value - previous) < TOLERANCE:
                break
            previous = value
    return float(best)


def single_coherence(rho: Matrix) -> float:
    size, best = len(rho), 0.0
    for r, s in combinations(range(size), 2):
        x = np.zeros((size, size))
        x[r, s] = x[s, r] = 1
        for signs in product((1, -1), repeat=size):
            if signs[r] == 1 and signs[s] == -1:
                plane = np.array([np.diag(signs), x])
                reduced = np.einsum("abcd,ydb->yac", rho, plane)
                best = max(
                    best, 2 * float(np.linalg.norm(np.einsum("yac,xca->xy", reduced, plane).real))
                )
    return best
