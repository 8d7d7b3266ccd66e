"""The relabellings of parties, settings and outcomes that leave a Bell expression unchanged.

A relabelling permutes the points: one for each party, followed by its (setting, outcome) pairs.
They are found as graph automorphisms are, by refining colours and singling out points.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import prod

import numpy as np
from numpy.typing import NDArray

from certbell.model.bell.scenario import Scenario
from certbell.solve.bell.objective import Objective

Permutation = NDArray[np.intp]
Colours = NDArray[np.uint64]

_REFINEMENTS = 2000  # after so many, the search settles for the generators that it has
_LARGEST_TABLE, _MOST_POINTS = 500_000, 500


def party_starts(scenario: Scenario) -> list[int]:
    """The point of each party, and the number of points. Its (x, a) is 1 + x outcomes + a later."""
    sizes = [1 + s * o for o, s in zip(scenario.outcomes, scenario.settings, strict=True)]
    return [sum(sizes[:party]) for party in range(len(sizes) + 1)]


def symmetry_generators(objective: Objective) -> list[Permutation]:
    starts = party_starts(objective.scenario)
    if prod(np.diff(starts).tolist()) > _LARGEST_TABLE or starts[-1] > _MOST_POINTS:
        return []
    graph = _Graph.of(objective)
    chain = [graph.refined(graph.colours)]
    while len(cell := _first_cell(chain[-1])):
        chain.append(graph.refined(_singled_out(chain[-1], cell[0])))
    generators: list[Permutation] = []
    for colours, fixed in reversed(list(pairwise(chain))):
        base, *others = _first_cell(colours)
        for point in others:
            if graph.budget > 0 and point not in _orbit(base, generators):
                found = graph.matching(fixed, graph.refined(_singled_out(colours, point)))
                generators += [] if found is None else [found]
    return generators


@dataclass
class _Graph:
    parties: NDArray[np.intp]  # of each point
    settings: NDArray[np.intp]  # numbered across the parties, whose own points stand alone
    colours: Colours
    entries: NDArray[np.intp]  # [party, entry]: the points of each non-zero coefficient
    values: Colours  # equal for equal coefficients
    budget: int = _REFINEMENTS

    @staticmethod
    def of(objective: Objective) -> "_Graph":
        scenario, table = objective.scenario, objective.coefficients
        starts = party_starts(scenario)
        parties, settings, kinds = [], [], []
        for party, outcomes in enumerate(scenario.outcomes):
            # In terms of 1 and P(a|x) - 1/outcomes, coefficients that sum to 0 over a are unique.
            values = np.kron(np.eye(scenario.settings[party]), scenario.letter_values(party))
            means = values.reshape(-1, outcomes, values.shape[1]).mean(axis=1)
            change = np.zeros((1 + len(values), scenario.shape[party]))
            change[0] = [1, *means.sum(axis=0)]
            change[1:, 1:] = values - np.repeat(means, outcomes, axis=0)
            table = np.tensordot(table, change, (0, 1))
            parties += [party] * len(change)
            settings += [starts[party] + (k + outcomes - 1) // outcomes for k in range(len(change))]
            kinds += [0] + [1] * (len(change) - 1)
        indices = np.argwhere(np.abs(table) > 1e-12)
        coefficients = table[tuple(indices.T)]
        order = np.argsort(coefficients)
        classes = np.zeros(len(order), dtype=np.uint64)
        classes[order[1:]] = np.cumsum(np.diff(coefficients[order]) > 1e-12)
        entries, colours = (indices + starts[:-1]).T, np.array(kinds, dtype=np.uint64)
        return _Graph(np.array(parties), np.array(settings), colours, entries, _mixed(classes, 1))

    def refined(self, colours: Colours) -> Colours:
        """Recolour each point by its neighbours, until that tells no more points apart."""
        self.budget -= 1
        while True:
            own = _mixed(colours, 2)
            new = own + _mixed(_sums(self.parties, own)[self.parties], 3)
            new += _mixed(_sums(self.settings, own)[self.settings], 4)
            seen = _mixed(self.values + own[self.entries].sum(axis=0), 5)
            for points in self.entries:
                np.add.at(new, points, seen)
            if len(np.unique(new)) <= len(np.unique(colours)):
                return new
            colours = new

    def matching(self, source: Colours, target: Colours) -> Permutation | None:
        """A symmetry that takes one colouring to the other."""
        if (np.sort(source) != np.sort(target)).any():
            return None
        cell = _first_cell(source)
        if not len(cell):  # every point has its own colour, which encodes all its neighbours
            return np.argsort(target)[np.argsort(np.argsort(source))]
        fixed = self.refined(_singled_out(source, cell[0]))
        for point in np.flatnonzero(target == source[cell[0]]):
            if self.budget > 0:
                found = self.matching(fixed, self.refined(_singled_out(target, point)))
                if found is not None:
                    return found
        return None


def _mixed(values: Colours, salt: int) -> Colours:
    """A 64-bit hash of each value. A collision could loosen a bound, but never falsify it."""
    values = values + np.uint64(salt * 0x9E3779B97F4A7C15 % 2**64)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(multiplier)
    return values ^ (values >> np.uint64(31))


def _sums(groups: NDArray[np.intp], values: Colours) -> Colours:
    totals = np.zeros(len(groups), dtype=np.uint64)
    np.add.at(totals, groups, values)
    return totals


def _first_cell(colours: Colours) -> NDArray[np.intp]:
    """The points of the first colour that several share."""
    values, counts = np.unique(colours, return_counts=True)
    return np.flatnonzero(np.isin(colours, values[counts > 1][:1]))


def _singled_out(colours: Colours, point: int | np.intp) -> Colours:
    return np.where(np.arange(len(colours)) == point, _mixed(colours, 6), colours)


def _orbit(point: int, generators: list[Permutation]) -> set[int]:
    orbit, fresh = set(), {int(point)}
    while fresh:
        orbit |= fresh
        fresh = {int(g[p]) for g in generators for p in fresh} - orbit
    return orbit
