"""Starts for pure loss and bandwidth 1, from tests that each join two neighbouring levels.

"No click" is |0> + a|1>, and "pass" is b|1> + |2>. For small a and b they play Hardy's paradox on
the levels 0 and 2; see docs/records.md. The state must fit them to three digits or more, which
no climb from a random start finds. So it is their Bell operator's top eigenvector on a few levels.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import comb

from certbell.studies.search.kraus import Array
from certbell.studies.search.landscape import mixed
from certbell.studies.search.points import IDENTITY, Points, encoded, schmidt_form
from certbell.studies.search.space import Space

_MOST_LEVELS = 9  # the amplitudes above these are below 1e-3


def suits_neighbour_starts(space: Space) -> bool:
    return space.kind == "pure-loss" and space.measurements.bandwidth == 1 and space.top >= 4


def neighbour_starts(
    space: Space, eta: float, rng: Generator, count: int, is_complex: bool
) -> Points:
    size = min(space.top + 1, _MOST_LEVELS)
    tests = np.zeros((count, 2, size))
    slopes = np.exp(rng.uniform(np.log(0.03), np.log(0.2), size=count))
    tests[:, 0, 1], tests[:, 0, 2] = slopes * rng.uniform(2, min(size - 2, 6), size=count), 1
    tests[:, 1, 0], tests[:, 1, 1] = 1, slopes
    tests /= np.linalg.norm(tests, axis=2, keepdims=True)
    observables = 2 * _effects_before_loss(tests, eta) - np.identity(size)
    observables[:, 1] *= -1

    signs = np.array([[1, 1], [1, -1]])
    bell = np.einsum("xy,sxij,sykl->sikjl", signs, observables, observables)
    states = np.linalg.eigh(bell.reshape(count, size**2, -1))[1][:, :, -1].reshape(count, size, -1)
    left, weights, right = np.linalg.svd(states)
    alice, bob = left[:, :, :2].swapaxes(1, 2), right[:, :2]
    logical = alice[:, None] @ observables @ alice[:, None].swapaxes(2, 3)

    kind = complex if is_complex else float
    codes = np.zeros((count, 2, 2, space.top + 1), float if space.real else kind)
    codes[..., :size] = np.stack([alice, bob], axis=1)
    directions = encoded(mixed(logical)).astype(kind)
    points = Points(weights[:, :2, None] * IDENTITY, directions, codes, np.zeros((count, 0), int))
    return schmidt_form(points, space) if space.equal_weights or space.same_code else points


def _effects_before_loss(tests: Array, eta: float) -> Array:
    """The adjoint of loss, applied to the projector on each test."""
    size = tests.shape[-1]
    lost, kept, sent = np.indices((size,) * 3)
    kraus = (lost + kept == sent) * np.sqrt(comb(sent, kept) * eta**kept * (1 - eta) ** lost)
    branches = np.einsum("aok,sxo->sxak", kraus, tests)
    return branches.swapaxes(2, 3) @ branches
