"""On a 32-bit platform NumPy's default integer has 32 bits. No verdict may depend on that."""

from functools import partial
from itertools import product

import numpy as np

from tests.builders import anchored, document, pure_loss, rejection


def test_the_scan_does_not_wrap_around(monkeypatch):
    # A Bell state without loss reaches 2 sqrt(2), and the cube |a_p| <= 2 holds its body. So many
    # copies of its cells give a grid of resolution 64, on which h is 64 * 2^27 = 0 modulo 2^32.
    corners = [(1, *signs) for signs in product((1, -1), repeat=3)] * 3073
    cube = {
        "facets": [[int(p == q) for q in range(4)] + [2 * 2**8] for p in range(4)],
        "cells": [[sign * (p + 1) for p, sign in enumerate(corner)] for corner in corners],
        "vertices": [[sign * 2**27 for sign in corner] for corner in corners],
    }
    proof = {"kind": "polytope", "bound": "2", "alice": cube}
    forged = document(pure_loss(anchored(1), 1), proof, upper="2")
    monkeypatch.setattr(np, "arange", partial(np.arange, dtype=np.int32))
    # T = diag(1, 1, -1, 1) maps corners to corners, and each coordinate adds 2 * 4 to S.
    assert "reach 32.0000" in rejection(forged)
