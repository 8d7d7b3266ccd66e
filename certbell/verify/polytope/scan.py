"""The largest CHSH value over two sets of vertices and their negatives, in integers.

For Bob's vertices with images c = T b, it is the largest h(c_i + c_j) + h(c_i - c_j), where h is
the support function of Alice's vertices. That is unchanged by swapping i and j or negating either.
A quick ceiling on h clears most pairs; the rest get the exact h.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import floor, isqrt

import numpy as np
from flint import ctx

from certbell.model.lossy_state import PRECISION, LossyState
from certbell.verify.integers import Int64s, fixed_point
from certbell.verify.polytope.cover import VERTEX_BITS
from certbell.verify.polytope.hull import Hull

_CORRELATION_BITS = 30
_UNIT = 4**VERTEX_BITS
_TILE = 96  # a square of pairs this wide stays in the processor's cache
_BATCH = 500_000


def pairs_above(
    state: LossyState, alice: Int64s, bob: Int64s, bound: Fraction
) -> Iterator[tuple[Fraction, int, int]]:
    """Some (value, i, j) above the bound, with the largest among them; none if the bound holds."""
    with ctx.workprec(PRECISION):
        correlations = fixed_point(state.correlations().entries(), _CORRELATION_BITS)
    images = (correlations.astype(np.int64).reshape(4, 4) @ bob.T) >> _CORRELATION_BITS
    # Each coordinate of an image is off by less than 2, and S holds four products a.c.
    slack = 8 * int(np.abs(alice).sum(axis=1).max())
    ceiling = min(max(floor(bound * _UNIT) - slack, -1), 2**62)
    hull = Hull(alice, resolution=min(64, max(6, isqrt(len(bob) // 6))))
    hull.spend(3 * len(bob) ** 2)
    for first, second in _uncleared_pairs(hull, images, ceiling):
        left, right = images.take(first, axis=1), images.take(second, axis=1)
        values = hull.exact(np.hstack([left + right, left - right])).reshape(2, -1).sum(axis=0)
        above = np.flatnonzero(values > ceiling)
        for k in above[np.argsort(-values[above])[:1000]]:
            yield Fraction(int(values[k]) + slack, _UNIT), int(first[k]), int(second[k])


def _uncleared_pairs(hull: Hull, images: Int64s, ceiling: int) -> Iterator[Int64s]:
    """Batches [2, pair] that hold every pair i <= j whose value may exceed the ceiling."""
    count = images.shape[1]
    found, size = [], 0
    for top in range(0, count, _TILE):
        for start in range(top, count, _TILE):
            left, right = images[:, top : top + _TILE, None], images[:, None, start : start + _TILE]
            rows, columns = np.nonzero(
                hull.ceiling(left + right) + hull.ceiling(left - right) > ceiling
            )
            pairs = np.stack([rows + top, columns + start])
            found.append(pairs[:, pairs[0] <= pairs[1]])
            size += len(rows)
            if size > _BATCH or top + _TILE >= count:
                yield np.hstack(found)
                found, size = [], 0
