"""The largest CHSH value over two sets of vertices and their negatives, in integers.

For Bob's vertices with images c = T b, it is the largest h(c_i + c_j) + h(c_i - c_j), where h is
the support function of Alice's vertices. That is unchanged by swapping i and j or negating either.
The pairs are split into blocks. In a block each sum y lies in a box, on which h(y) is at most
y.a + e for one vertex a; the excess e shrinks with the square of the box, so few blocks survive.

Vertices are at most 2^27 and images about 2^28 in size, so no sum below reaches 2^62.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import floor
from typing import NamedTuple

import numpy as np
from flint import ctx

from certbell.model.limits import check_limit
from certbell.model.lossy_state import PRECISION, LossyState
from certbell.verify.integers import Int64s, fixed_point
from certbell.verify.polytope.cover import VERTEX_BITS

_CORRELATION_BITS = 30
_UNIT = 4**VERTEX_BITS
_LEAF_COST = 60_000  # about where one more split stops paying


class _Block(NamedTuple):
    first: Int64s  # indices of Bob's vertices
    second: Int64s  # the same object as `first` when pairs are unordered
    for_sum: Int64s  # Alice's vertices that can still be best for c_i + c_j
    for_difference: Int64s


def pairs_above(
    state: LossyState, alice: Int64s, bob: Int64s, bound: Fraction
) -> Iterator[tuple[Fraction, int, int]]:
    """Some (value, i, j) above the bound, with the largest among them; none if the bound holds."""
    with ctx.workprec(PRECISION):
        correlations = fixed_point(state.correlations().entries(), _CORRELATION_BITS)
    images = (bob @ correlations.astype(np.int64).reshape(4, 4).T) >> _CORRELATION_BITS
    # Each coordinate of an image is off by less than 2, and S holds four products a.c.
    slack = 8 * int(np.abs(alice).sum(axis=1).max())
    ceiling = min(max(floor(bound * _UNIT) - slack, -1), 2**62)
    dominant = np.abs(images).argmax(axis=1)[:, None]
    images *= np.where(np.take_along_axis(images, dominant, axis=1) < 0, -1, 1)  # to cluster them

    everyone, candidates = np.arange(len(images)), np.concatenate([alice, -alice])
    pending, work = [_Block(everyone, everyone, candidates, candidates)], 0
    while pending:
        block = pending.pop()
        work += _LEAF_COST + 20 * sum(map(len, block))
        check_limit("work", work, "the cost of the vertex scan")
        block = _pruned(block, images, ceiling)
        first, second, for_sum, for_difference = block
        pairs = len(first) * len(second)
        if pairs > 1 and pairs * (len(for_sum) + len(for_difference)) > _LEAF_COST:
            pending += _halves(block, images)
        elif pairs:
            values = _support(for_sum, images[first], images[second])
            values += _support(for_difference, images[first], -images[second])
            i, j = np.unravel_index(values.argmax(), values.shape)
            if values[i, j] > ceiling:
                yield Fraction(int(values[i, j]) + slack, _UNIT), int(first[i]), int(second[j])


def _support(candidates: Int64s, left: Int64s, right: Int64s) -> Int64s:
    """The largest a.(l + r) over the candidates a, for every l and r."""
    return ((left @ candidates.T)[:, None, :] + (right @ candidates.T)[None, :, :]).max(axis=2)


def _pruned(block: _Block, images: Int64s, ceiling: int) -> _Block:
    """The block without vertices that cannot take part in a value above the ceiling."""
    left, right = images[block.first], images[block.second]
    low, high, right_low, right_high = left.min(0), left.max(0), right.min(0), right.max(0)
    a0, excess0, for_sum = _on_box(block.for_sum, low + right_low, high + right_high)
    a1, excess1, for_difference = _on_box(block.for_difference, low - right_high, high - right_low)
    if block.first is block.second:
        return _Block(block.first, block.first, for_sum, for_difference)
    rows, columns, room = left @ (a0 + a1), right @ (a0 - a1), ceiling - excess0 - excess1
    first, second = (
        block.first[rows + columns.max() > room],
        block.second[columns + rows.max() > room],
    )
    return _Block(first, second, for_sum, for_difference)


def _on_box(candidates: Int64s, low: Int64s, high: Int64s) -> tuple[Int64s, int, Int64s]:
    """A vertex a, an e with h(y) <= y.a + e for low <= y <= high, and a with all that can beat it."""
    central = candidates @ (low + high)
    best = central.argmax()
    doubled = central - central[best] + np.abs(candidates - candidates[best]) @ (high - low)
    kept = doubled > 0
    kept[best] = True
    return candidates[best], (int(doubled.max()) + 1) // 2, candidates[kept]


def _halves(block: _Block, images: Int64s) -> list[_Block]:
    first, second, *candidates = block
    if first is second:
        low, high = _split(first, images[first])
        return [_Block(*pair, *candidates) for pair in ((low, low), (low, high), (high, high))]
    left, right = images[first], images[second]
    if len(second) == 1 or (len(first) > 1 and np.ptp(left, 0).max() > np.ptp(right, 0).max()):
        return [_Block(half, second, *candidates) for half in _split(first, left)]
    return [_Block(first, half, *candidates) for half in _split(second, right)]


def _split(indices: Int64s, points: Int64s) -> tuple[Int64s, Int64s]:
    """Two non-empty halves, across the middle of the widest axis where possible."""
    along = points[:, np.ptp(points, axis=0).argmax()]
    lower = 2 * along < along.min() + along.max()
    lower[along.argmin()] = True
    if lower.sum() == 1:
        lower[np.argsort(along)[: len(along) // 2]] = True
    return indices[lower], indices[~lower]
