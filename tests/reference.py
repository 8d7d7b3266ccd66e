"""Plain dense computations that share no code with the package."""

from itertools import combinations, product
from math import comb

import numpy as np

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def random_code(rng, size):
    """Two complex vectors, orthonormal to six decimals."""
    basis = np.linalg.qr(rng.normal(size=(size, 2)) + 1j * rng.normal(size=(size, 2)))[0].round(6)
    return {"zero": basis[:, 0], "one": basis[:, 1]}


def isometry(code):
    zero, one = (np.array(code[key], dtype=complex) for key in ("zero", "one"))
    zero /= np.linalg.norm(zero)
    one -= zero * np.vdot(zero, one)
    return np.stack([zero, one / np.linalg.norm(one)], axis=1)


def loss_kraus(eta, size):
    kraus = np.zeros((size, size, size))
    for k in range(size):
        for a in range(k + 1):
            kraus[a, k - a, k] = (comb(k, a) * (1 - eta) ** a * eta ** (k - a)) ** 0.5
    return kraus


def lossy_state(code, eta, weight=0.5, bob=None, visibility=1.0):
    """rho[a, b, a', b'] after pure loss; `eta` is a number or a pair."""
    left, right = isometry(code), isometry(bob or code)
    state = left @ np.diag([weight**0.5, (1 - weight) ** 0.5]) @ right.T
    etas, size = np.broadcast_to(eta, 2), len(left)
    branches = np.einsum("kai,lbj,ij->klab", *(loss_kraus(e, size) for e in etas), state)
    blur = visibility + (1 - visibility) * np.eye(size)
    return np.einsum("klab,klcd,ac,bd->abcd", branches, branches.conj(), blur, blur)


def chsh(rho, a0, a1, b0, b1):
    operator = np.kron(a0, b0 + b1) + np.kron(a1, b0 - b1)
    return np.trace(rho.reshape(len(operator), -1) @ operator).real


def sign(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.where(values < 0, -1, 1)) @ vectors.conj().T


def seesaw(rho, starts=8, rounds=150, seed=0):
    """A CHSH value that unrestricted measurements reach."""
    rng, best, size = np.random.default_rng(seed), 2.0, rho.shape[1]
    for _ in range(starts):
        noise = rng.normal(size=(2, size, size)) + 1j * rng.normal(size=(2, size, size))
        b0, b1 = (sign(m + m.conj().T) for m in noise)
        for _ in range(rounds):
            a0, a1 = (sign(np.einsum("abcd,db->ac", rho, b)) for b in (b0 + b1, b0 - b1))
            b0, b1 = (sign(np.einsum("abcd,ca->bd", rho, a)) for a in (a0 + a1, a0 - a1))
        best = max(best, chsh(rho, a0, a1, b0, b1))
    return best


def horodecki(rho):
    """The best value of traceless observables on two qubits."""
    correlations = np.einsum("abcd,pca,qdb->pq", rho, PAULIS[1:], PAULIS[1:]).real
    return 2 * np.linalg.norm(np.linalg.svd(correlations, compute_uv=False)[:2])


def single_coherence(rho):
    size, best = len(rho), 0.0
    for r, s in combinations(range(size), 2):
        x = np.zeros((size, size))
        x[r, s] = x[s, r] = 1
        for signs in product((1, -1), repeat=size):
            if (signs[r], signs[s]) == (1, -1):
                plane = np.array([np.diag(signs), x])
                best = max(
                    best, 2 * np.linalg.norm(np.einsum("abcd,xca,ydb->xy", rho, plane, plane).real)
                )
    return best


def dicke_basis(qubits):
    """The columns are the Dicke states, on the full register."""
    weights = np.array([state.bit_count() for state in range(2**qubits)])
    basis = (weights[:, None] == np.arange(qubits + 1)).astype(float)
    return basis / np.linalg.norm(basis, axis=0)


def partial_trace(operator, qubits, kept):
    """Trace out every qubit that is not in `kept`. Qubit 0 is the leftmost bit."""
    order = [*kept, *(q for q in range(qubits) if q not in kept)]
    tensor = operator.reshape((2,) * 2 * qubits).transpose(order + [qubits + q for q in order])
    size = 2 ** len(kept)
    return np.einsum("ajbj->ab", tensor.reshape(size, -1, size, 2**qubits // size))
