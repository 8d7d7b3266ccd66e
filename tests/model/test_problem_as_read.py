"""The problem that is checked is the one that was typed, and the one that is printed."""

import pytest

from certbell import InputError, Problem, verify
from tests.builders import anchored, document, pure_loss


def bell(expression):
    return Problem(bell={"expression": expression})


def test_a_raised_dot_between_digits_is_not_taken_for_a_product():
    tsirelson = document(pure_loss(anchored(1), 1), {"kind": "tsirelson"}, upper="3")
    for attempt in (
        lambda: verify(tsirelson, claim="S <= 2\u00b75"),
        lambda: pure_loss(anchored(1), "0\u00b799"),
        lambda: bell("A0*B0 + 0\u00b75*A1*B1"),
    ):
        with pytest.raises(InputError, match="a raised dot between digits is ambiguous"):
            attempt()


@pytest.mark.parametrize("eta", ["6\u00b710^-1", "0.3\u00b72", "3 \u00b7 1/5", "3\u00b7(1/5)"])
def test_a_raised_dot_is_a_product_elsewhere(eta):
    assert verify(document(pure_loss(anchored(1), "3/5")), problem=pure_loss(anchored(1), eta))
