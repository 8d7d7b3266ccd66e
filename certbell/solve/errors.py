"""The error of a prover that has nothing valid to offer."""


class SolveError(RuntimeError):
    """No back end gave a usable answer, or the checker refused what the prover built."""
