"""Building and solving the NPA-style relaxation of `certbell.verify.relaxation`."""

from typing import Any

import numpy as np
from scipy import sparse

from certbell.model.lossy_state import LossyState
from certbell.solve.backends import Effort, solve_sdp
from certbell.solve.errors import SolveError
from certbell.solve.rounding import gram_factor, rounded
from certbell.solve.run import Proof, Run
from certbell.solve.sdp import Block, Floats, Sdp, hermitian_block, hermitian_dual
from certbell.verify.relaxation import (
    FACTOR_BITS,
    ONE,
    ZERO,
    LocalMoments,
    Pair,
    chsh_coefficients,
    local_moments,
    moment_matrices,
    relaxation_pairs,
)

_TOLERANCE = 1e-7


def relaxation_proof(state: LossyState, run: Run) -> Proof | None:
    """None if the run was stopped before every relaxation had an answer."""
    pairs, relaxations = relaxation_pairs(state), []
    for pair in pairs:
        if run.should_stop():
            return None
        run.report(f"solving relaxation {len(relaxations) + 1} of {len(pairs)}")
        try:
            relaxations.append({"factors": _dual_factors(state, pair, run)})
        except SolveError:
            if not run.should_stop():
                raise
            return None
    return {"kind": "relaxation", "relaxations": relaxations}


def _dual_factors(state: LossyState, pair: Pair, run: Run) -> list[dict[str, Any]]:
    alice, bob = (local_moments(state, party, pair) for party in state.parties)
    parts = chsh_coefficients(state, alice, bob).astype(float) / 4.0**FACTOR_BITS
    is_real = not parts[1].any()  # then real moments lose nothing, and halve the matrices
    sdp, objective = _program(alice, bob, parts[0] + 1j * parts[1], is_real)
    solution = solve_sdp(sdp, objective, run.solver, Effort(_TOLERANCE, run.seconds_left()))
    factors = []
    for dual in solution.duals:
        factor = gram_factor(dual if is_real else hermitian_dual(dual), 2.0**FACTOR_BITS)
        factor = factor[:, np.abs(factor).max(axis=0, initial=0) > 2 ** (FACTOR_BITS - 18)]
        written = {"re": factor.real} if is_real else {"re": factor.real, "im": factor.imag}
        factors.append({key: rounded(part, 1).tolist() for key, part in written.items()})
    return factors


def _program(
    alice: LocalMoments, bob: LocalMoments, coefficients: np.ndarray, is_real: bool
) -> tuple[Sdp, Floats]:
    width = len(bob.conjugate)
    matrices = [
        np.where((left == ZERO) | (right == ZERO), ZERO, left * width + right)
        for left, right in moment_matrices(alice, bob)
    ]
    conjugate = (alice.conjugate[:, None] * width + bob.conjugate).ravel()
    constant = ONE * width + ONE
    unknown = np.setdiff1d(np.concatenate([m.ravel() for m in matrices]), [ZERO, constant])

    # A real variable for the real part of each conjugate pair, and one for its imaginary part.
    first = np.minimum(unknown, conjugate[unknown])
    moments = _variables(unknown, first, np.ones(len(unknown)), len(conjugate))
    if not is_real:
        paired = unknown != conjugate[unknown]
        phases = np.where(unknown == first, 1j, -1j)[paired]
        imaginary = _variables(unknown[paired], first[paired], phases, len(conjugate))
        moments = sparse.hstack([moments, imaginary], format="csr")

    blocks = []
    for matrix in matrices:
        fixed, linear = (
            (matrix == constant).astype(float),
            sparse.csc_array(moments[matrix.ravel()]),
        )
        blocks.append(Block(fixed, linear) if is_real else hermitian_block(fixed, linear))
    return Sdp(blocks), (moments.T @ coefficients.ravel()).real


def _variables(
    moments: np.ndarray, owners: np.ndarray, values: np.ndarray, count: int
) -> sparse.csr_array:
    distinct, columns = np.unique(owners, return_inverse=True)
    return sparse.csr_array((values, (moments, columns)), shape=(count, len(distinct)))
