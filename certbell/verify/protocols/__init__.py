"""Proofs about the paper's named protocols."""

from certbell.model.protocols.base import Strategy
from certbell.model.protocols.no_go import NoGo
from certbell.verify.bounds import Checkers
from certbell.verify.protocols.closed_form import check_closed_form, check_tie
from certbell.verify.protocols.extension import check_extension

CHECKERS: Checkers = {
    "closed-form": (Strategy, check_closed_form),
    "exact-tie": (Strategy, check_tie),
    "symmetric-extension": (NoGo, check_extension),
}
