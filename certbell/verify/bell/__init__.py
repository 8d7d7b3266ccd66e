"""The proofs about a Bell inequality. docs/bell-proofs.md gives their formats and soundness."""

from certbell.model.bell.inequality import BellInequality
from certbell.verify.bell.strategies import check_deterministic, check_strategy
from certbell.verify.bell.sum_of_squares import check_sum_of_squares
from certbell.verify.bounds import Checkers

CHECKERS: Checkers = {
    "bell-deterministic": (BellInequality, check_deterministic),
    "bell-strategy": (BellInequality, check_strategy),
    "bell-sum-of-squares": (BellInequality, check_sum_of_squares),
}
