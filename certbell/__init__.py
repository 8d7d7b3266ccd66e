"""Proofs of Bell violations under particle loss, checkable without a solver.

Names load on first use, so that the checker runs where no solver is installed.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from certbell.model.errors import InputError
    from certbell.model.limits import raised_limits
    from certbell.model.problem import Problem
    from certbell.solve.certify import certify
    from certbell.solve.errors import SolveError
    from certbell.verify.certificate import Certificate
    from certbell.verify.verification import Verification, verify

__version__ = "0.1.0"
__all__ = [
    "Certificate",
    "InputError",
    "Problem",
    "SolveError",
    "Verification",
    "certify",
    "raised_limits",
    "verify",
]

_HOMES = {
    "Certificate": "certbell.verify.certificate",
    "InputError": "certbell.model.errors",
    "Problem": "certbell.model.problem",
    "SolveError": "certbell.solve.errors",
    "Verification": "certbell.verify.verification",
    "certify": "certbell.solve.certify",
    "raised_limits": "certbell.model.limits",
}


def __getattr__(name: str) -> Any:
    if name == "verify":  # the subpackage of that name is callable
        return import_module("certbell.verify")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'certbell' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
