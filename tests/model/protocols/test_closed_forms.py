"""Each closed form against a direct calculation with Kraus operators and explicit observables."""

from functools import reduce
from itertools import combinations
from math import comb, exp, pi, sqrt

import numpy as np
import pytest
from scipy.linalg import expm

from certbell import Problem
from certbell.model.protocols.visibility import ramsey_contrast

I2, X, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])
Y = 1j * X @ Z
BELL = np.array([1, 0, 0, 1]) / sqrt(2)


def strategy(name, eta, **keys):
    return Problem(protocol={"name": name, "eta": eta, **keys}).statement


def value(name, eta, **keys):
    return float(strategy(name, eta, **keys).value())


def choose(n, k):
    return comb(n, k) if 0 <= k <= n else 0


def chance(n, m, eta):
    return comb(n, m) * eta**m * (1 - eta) ** (n - m)


def deletion(n, m):
    """The Kraus operators that leave m of n qubits, from the split of a Dicke state."""
    operators = np.zeros((n - m + 1, m + 1, n + 1))
    for a in range(n - m + 1):
        for j in range(m + 1):
            operators[a, j, j + a] = sqrt(choose(n - m, a) * choose(m, j) / comb(n, j + a))
    return operators


def pure_loss(cutoff, eta):
    operators = np.zeros((cutoff + 1,) * 3)
    for k in range(cutoff + 1):
        for a in range(k + 1):
            operators[a, k - a, k] = sqrt(chance(k, k - a, eta))
    return operators


def pulled_back(operators, code, observable):
    """The 2x2 matrix that an observable after loss is on the logical qubit."""
    branches = operators @ code
    return sum(branch.conj().T @ observable @ branch for branch in branches)


def after_deletion(n, eta, code, observable):
    return sum(
        chance(n, m, eta) * pulled_back(deletion(n, m), code, observable(m)) for m in range(n + 1)
    )


def mean(alice, bob):
    return (BELL @ np.kron(alice, bob) @ BELL).real


def chsh(a0, a1, b0, b1):
    return mean(a0, b0 + b1) + mean(a1, b0 - b1)


def horodecki(correlations):
    return 2 * np.linalg.norm(np.linalg.svd(correlations, compute_uv=False)[:2])


def on_two_levels(matrix, m):
    block = np.zeros((m + 2, m + 2), dtype=complex)
    block[:2, :2] = matrix
    return block[: m + 1, : m + 1]


def ramsey_observable(m, phase):
    """A pi/2 pulse on every qubit, then the majority of the excitation count."""
    raising = np.diag([sqrt((q + 1) * (m - q)) for q in range(m)], -1) * np.exp(1j * phase)
    pulse = expm(pi / 4 * (raising - raising.conj().T))
    return pulse.conj().T @ np.diag(np.sign(2 * np.arange(m + 1) - m)) @ pulse


def one_excitation_correlations(n, eta, loss, observables):
    code = np.eye(n + 1)[:, :2]
    seen = [[pulled_back(deletion(n, m), code, o) for o in observables(m)] for m in range(n + 1)]
    law = np.array([chance(n, m, eta) for m in range(n + 1)])
    joint = np.diag(law) if loss == "correlated" else np.outer(law, law)
    return sum(
        weight * np.array([[mean(a, b) for b in seen[bob]] for a in seen[alice]])
        for (alice, bob), weight in np.ndenumerate(joint)
    )


@pytest.mark.parametrize("n", range(1, 6))
def test_the_reference_kraus_operators_are_a_partial_trace(n):
    def dicke(size):
        basis = np.array([[s.bit_count() == k for k in range(size + 1)] for s in range(2**size)])
        return basis / np.sqrt(basis.sum(axis=0))

    state = np.random.default_rng(n).normal(size=n + 1)
    for m in range(n + 1):
        split = (dicke(n) @ state).reshape(2**m, -1)
        branches = dicke(m) @ (deletion(n, m) @ state).T
        assert split @ split.T == pytest.approx(branches @ branches.T, abs=1e-12)


@pytest.mark.parametrize("loss", ["independent", "correlated"])
@pytest.mark.parametrize("eta", [0, 0.3, 0.8, 0.97, 1])
@pytest.mark.parametrize("n", [1, 2, 7])
class TestOneExcitation:
    def test_sharp(self, n, eta, loss):
        t = one_excitation_correlations(
            n, eta, loss, lambda m: [on_two_levels(p, m) for p in (X, Y)]
        )
        b0, b1 = np.array([1, -1]) / sqrt(2), np.array([1, 1]) / sqrt(2)
        expected = t[0] @ (b0 + b1) + t[1] @ (b0 - b1)
        assert value("one-excitation", eta, particles=n, loss=loss) == pytest.approx(expected)
        assert t[0] @ (b1 + b0) + t[1] @ (b1 - b0) == pytest.approx(0)  # the main text's signs

    @pytest.mark.parametrize("v", [0.6, 0.98])
    def test_visibility(self, n, eta, loss, v):
        t = one_excitation_correlations(
            n, eta, loss, lambda m: [on_two_levels(p, m) for p in (v * X, v * Y, Z)]
        )
        keys = {"particles": n, "loss": loss, "visibility": v}
        assert value("one-excitation", eta, **keys) == pytest.approx(horodecki(t))
        tilted = value("one-excitation", eta, settings="tilted", **keys)
        assert tilted == pytest.approx(horodecki(t[1:, 1:]))

    def test_ramsey(self, n, eta, loss):
        t = one_excitation_correlations(
            n,
            eta,
            loss,
            lambda m: [ramsey_observable(m, 0), ramsey_observable(m, pi / 2), on_two_levels(Z, m)],
        )
        keys = {"particles": n, "loss": loss, "ramsey": True}
        assert value("one-excitation", eta, **keys) == pytest.approx(horodecki(t))
        equatorial = value("one-excitation", eta, settings="equatorial", **keys)
        assert equatorial == pytest.approx(horodecki(t[:2, :2]))


@pytest.mark.parametrize("eta", [0.2, 0.5, 0.75, 0.99])
@pytest.mark.parametrize("v", [0.5, 1])
def test_one_excitation_limit(eta, v):
    seen = [pulled_back(pure_loss(1, eta), I2, p) for p in (v * X, v * Y, Z)]
    expected = horodecki([[mean(a, b) for b in seen] for a in seen])
    assert value("one-excitation", eta, visibility=v) == pytest.approx(expected)
    assert value("one-excitation", eta) == pytest.approx(sqrt(8) * eta)


@pytest.mark.parametrize("keys", [{}, {"particles": 10}, {"particles": 10, "loss": "correlated"}])
@pytest.mark.parametrize("eta", ["1/sqrt(2)", 0.8, 1])
def test_visibility_one_changes_nothing_where_the_protocol_can_violate(eta, keys):
    sharp = value("one-excitation", eta, **keys)
    assert value("one-excitation", eta, visibility=1, **keys) == pytest.approx(sharp, abs=1e-14)


def test_the_ramsey_limit_is_a_visibility_and_is_approached():
    limit = value("one-excitation", 0.9, ramsey=True)
    assert limit == pytest.approx(value("one-excitation", 0.9, visibility=sqrt(2 / pi)))
    assert value("one-excitation", 0.9, ramsey=True, particles=3000) == pytest.approx(limit, 1e-4)


@pytest.mark.parametrize("m", [1, 2, 3, 10, 11])
def test_ramsey_contrast(m):
    assert float(ramsey_contrast(m)) == pytest.approx(abs(ramsey_observable(m, 0)[0, 1]))


def test_visibility_budget():
    budget = {"rotation_error": "2%", "readout_error": 0.01, "leakage": 0.03}
    budget |= {"duration": 2, "coherence_time": 50, "state_contrast": 0.9}
    v = 0.98 * 0.99 * 0.97 * exp(-0.04) * 0.9
    for name, keys in (("one-excitation", {}), ("anchored", {"excitations": 2})):
        expected = value(name, 0.9, visibility=v, **keys)
        assert value(name, 0.9, visibility=budget, **keys) == pytest.approx(expected, abs=1e-13)


def anchored_observables(count, size, v):
    z, x = np.diag([1.0] + [-1.0] * (size - 1)), np.zeros((size, size))
    if count < size:
        x[0, count] = x[count, 0] = v
    return z, x


def in_plane(z, x, angle):
    return chsh(z, x, *(np.cos(angle) * z + sign * np.sin(angle) * x for sign in (1, -1)))


@pytest.mark.parametrize("eta", [0, 0.4, 0.7, 1])
@pytest.mark.parametrize(("count", "v"), [(1, 1), (3, 0.8), (6, 1)])
@pytest.mark.parametrize("n", [None, 6, 11])
def test_anchored(eta, count, v, n):
    code = np.eye((n or count) + 1)[:, [0, count]]
    if n is None:
        pair = anchored_observables(count, count + 1, v)
        z, x = (pulled_back(pure_loss(count, eta), code, o) for o in pair)
    else:
        z = after_deletion(n, eta, code, lambda m: anchored_observables(count, m + 1, v)[0])
        x = after_deletion(n, eta, code, lambda m: anchored_observables(count, m + 1, v)[1])
    found = strategy("anchored", eta, excitations=count, visibility=v, particles=n)
    best = np.hypot(in_plane(z, x, 0), in_plane(z, x, pi / 2))
    assert float(found.value()) == pytest.approx(best, abs=1e-12)
    if n is not None:
        q = (1 - eta) ** count
        fixed = in_plane(z, x, np.arctan2(v * v * eta**count, 1 - 2 * q * (1 - q)))
        shown = dict(found.figures())["paper's angle"].split()[2]
        assert float(shown) == pytest.approx(fixed, abs=1e-9)


@pytest.mark.parametrize(("order", "g"), [(1, 1), (3, 3), (3, 2), (5, 5), (5, 3), (7, 1)])
@pytest.mark.parametrize("eta", [0, 0.6, 0.95, 1])
def test_sparse_binomial(order, g, eta):
    n, code = order * g, np.zeros((order * g + 1, 2))
    for level in range(order + 1):
        code[g * level, level % 2] = sqrt(comb(order, level) / 2 ** (order - 1))

    def coarse(q):
        return (q + (-q) % g) // g

    def parity(m):
        return np.diag([(-1) ** coarse(q) for q in range(m + 1)]) * (n - m < g)

    def swap(m):
        pairs = np.zeros((m + 1, m + 1))
        for q in range(m + 1 - g):
            pairs[q, q + g] = pairs[q + g, q] = coarse(q) % 2 == 0
        return pairs * (n - m < g)

    z, x = (after_deletion(n, eta, code, observable) for observable in (parity, swap))
    found = value("sparse-binomial", eta, order=order, spacing=g)
    assert found == pytest.approx(in_plane(z, x, pi / 4), abs=1e-12)


def test_the_papers_sparse_bound_holds_only_under_its_conditions():
    assert strategy("sparse-binomial", 0.999, order=23).paper_bound() is None
    assert strategy("sparse-binomial", "1 - 24/625", order=25).paper_bound() is None
    for order, eta in ((25, "1 - 23/625"), (51, 0.995), (75, 1)):
        found = strategy("sparse-binomial", eta, order=order)
        assert 0 < found.paper_bound() < found.value()


def five_qubit_code():
    word = [X, Z, Z, X, I2]
    checks = [reduce(np.kron, word[shift:] + word[:shift]) for shift in range(4)]
    zero = reduce(lambda state, check: state + check @ state, checks, np.eye(32)[0])
    return np.stack([zero, zero[::-1]], axis=1) / np.linalg.norm(zero)


@pytest.mark.parametrize("eta", [0, 0.3, 0.5, 0.8, 1])
def test_five_qubit_code_at_one_level(eta):
    code, settings = five_qubit_code(), [Z, X, (Z + X) / sqrt(2), (Z - X) / sqrt(2)]
    seen = np.zeros((4, 2, 2))
    for m in range(6):
        for kept in combinations(range(5), m):
            order = [q for q in range(5) if q not in kept] + list(kept)
            operators = np.eye(32).reshape([2] * 5 + [32]).transpose([*order, 5])
            operators = operators.reshape(-1, 2**m, 32)
            for index, setting in enumerate(settings):
                image = sum(branch @ setting @ branch.T for branch in operators @ code)
                values, vectors = np.linalg.eigh(image)
                observable = vectors * np.sign(values) @ vectors.T if m >= 3 else np.eye(2**m)
                weight = eta**m * (1 - eta) ** (5 - m)
                seen[index] += weight * pulled_back(operators, code, observable)
    assert value("concatenated-erasure", eta, levels=1) == pytest.approx(chsh(*seen), abs=1e-12)


@pytest.mark.parametrize("levels", [0, 2, 5])
def test_concatenation_repeats_the_majority_rule(levels):
    p = 0.55
    for _ in range(levels):
        p = sum(chance(5, m, p) for m in (3, 4, 5))
    expected = sqrt(8) * p * p + 2 * (1 - p) ** 2
    assert value("concatenated-erasure", 0.55, levels=levels) == pytest.approx(expected)
