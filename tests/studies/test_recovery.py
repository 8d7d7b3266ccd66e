from decimal import Decimal
from math import sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certbell import InputError
from certbell.studies.recovery import absorb_recovery, chsh_from_fidelity

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
BELL = np.array([1, 0, 0, 1]) / sqrt(2)
CHSH = sqrt(2) * (np.kron(Z, Z) + np.kron(X, X))


def random_channel(rng, size, noise=None):
    """Three Kraus operators onto a qubit; close to the identity if `noise` is small."""
    stack = rng.normal(size=(6, size)) + 1j * rng.normal(size=(6, size))
    if noise is not None:
        stack = np.eye(6, size) + noise * stack
    left, _, right = np.linalg.svd(stack, full_matrices=False)
    return (left @ right).reshape(3, 2, size)


def through(alice, bob, state):
    return sum(np.kron(a, b) @ state @ np.kron(a, b).conj().T for a in alice for b in bob)


def test_the_statistics_are_unchanged():
    rng = np.random.default_rng(0)
    alice, bob = random_channel(rng, 5), random_channel(rng, 3)
    root = rng.normal(size=(15, 15)) + 1j * rng.normal(size=(15, 15))
    state = root @ root.conj().T
    povm = [(np.eye(2) + sign * 1j * X @ Z) / 2 for sign in (1, -1)]
    effects, observable = absorb_recovery(alice, povm), absorb_recovery(list(bob), X)
    assert np.allclose(effects.sum(axis=0), np.eye(5))
    assert np.linalg.eigvalsh(effects).min() > -1e-12
    for before, after in zip(povm, effects, strict=True):
        recovered = np.trace(np.kron(before, X) @ through(alice, bob, state))
        assert np.trace(np.kron(after, observable) @ state) == pytest.approx(recovered)


@pytest.mark.parametrize("entry", [0.707, "1/sqrt(2)"])
def test_rounded_and_written_operators(entry):
    hadamard = [[entry, entry], [entry, f"-{entry}"]]
    assert np.allclose(absorb_recovery([hadamard], Z), X, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("recovery", "measurement", "message"),
    [
        ([np.diag([1, 0])], Z, "recovery: .*far from trace preserving"),
        ([X], np.eye(3), "measurement: must be 2x2"),
        ([X], [[0, 1], [0, 0]], "not Hermitian"),
        ([X], [[np.nan, 0], [0, 1]], "not a finite number"),
        ([X, np.eye(3)], Z, "same length"),
        ([], Z, "expected a matrix"),
    ],
)
def test_bad_input(recovery, measurement, message):
    with pytest.raises(InputError, match=message):
        absorb_recovery(recovery, measurement)


def test_the_papers_fidelity_formulas():
    assert chsh_from_fidelity(1) == Decimal("2.828427124746")
    assert float(chsh_from_fidelity(0.999)) == pytest.approx(sqrt(8) - 4 * sqrt(0.002))
    assert float(chsh_from_fidelity(0.999, "99.9%")) == pytest.approx(sqrt(8) - 8 * sqrt(0.002))
    with pytest.raises(InputError, match="fidelity: must be between"):
        chsh_from_fidelity(1.1)


@given(st.integers(0, 1000), st.floats(1e-3, 0.2))
def test_the_fidelity_bounds_hold(seed, noise):
    rng, pure, idle = np.random.default_rng(seed), np.outer(BELL, BELL), [np.eye(2)]
    alice, bob = random_channel(rng, 2, noise), random_channel(rng, 2, noise)
    states = [through(*pair, pure) for pair in ((alice, bob), (alice, idle), (idle, bob))]
    both, first, second = ((BELL @ state @ BELL).real for state in states)
    value = np.trace(CHSH @ states[0]).real
    assert chsh_from_fidelity(both) <= value and chsh_from_fidelity(first, second) <= value
