"""The stored records: independent recomputations, and the page that lists them."""

import json
import re
from fractions import Fraction
from itertools import combinations, product
from math import comb
from pathlib import Path

import numpy as np
import pytest

from benchmarks import records_page
from benchmarks.find_records import hardy_certificate
from tests import reference

RECORDS = Path(__file__).parents[3] / "certificates" / "records"


@pytest.fixture(scope="module")
def records():
    return records_page.read_records()


def test_the_page_lists_what_the_certificates_prove(records):
    page = records_page.PAGE.read_text()
    assert records_page.rewritten(page, records) == page
    assert set(re.findall(r"records/(\w+)\.json\)", page)) == {record.name for record in records}


@pytest.mark.parametrize(("kind", "sizes"), [("pure-loss", 60), ("pi-deletion", 12)])
def test_a_larger_size_never_needs_a_higher_eta(records, kind, sizes):
    chosen = records_page.select(records, "lowest", kind)
    etas = [Fraction(record.eta) for record in chosen]
    assert etas == sorted(etas, reverse=True) and chosen[-1].size == sizes
    assert Fraction(1, 2) < etas[-1] < Fraction(52, 100)


@pytest.mark.parametrize(
    ("level", "eta"), [(4, "3/5"), (4, "0.58"), (20, "0.52"), (16, "0.52"), (36, "0.51")]
)
def test_the_closed_form_of_the_page(level, eta):
    kept, lost, a2 = Fraction(eta) ** level, (1 - Fraction(eta)) ** level, Fraction(9, 4)
    c2 = kept / (a2 + kept)
    margin = 4 * c2 * (c2 * (a2 + 2 * lost) - 4 * lost) / (a2 + 2)
    certificate = hardy_certificate(level, eta)
    assert (certificate.verdict == "violation") == (margin > 0) == (kept > 4.2 * lost)
    shortfall = 2 + margin - Fraction(certificate.lower)  # claims are rounded down
    assert 0 <= shortfall < (margin / 1000 if margin > 0 else 1e-12)


def test_the_bandwidth_1_record_on_a_dense_density_matrix():
    document = json.loads((RECORDS / "band_pure_loss_K6_B1.json").read_text())
    code, (proof,) = document["problem"]["code"], document["proofs"]
    eta = float(document["problem"]["channel"]["eta"])

    def words(table):
        return {
            key: [complex(table[key].get(str(k), "0").replace("*i", "j")) for k in range(7)]
            for key in ("zero", "one")
        }

    blocks = [proof[name][0] for name in ("A0", "A1", "B0", "B1")]
    observables = [
        (np.array(b["re"]) + 1j * np.array(b.get("im", 0))) / proof["scale"] for b in blocks
    ]
    for observable in observables:
        assert not np.triu(observable, 2).any() and np.linalg.norm(observable, 2) <= 1
    rho = reference.lossy_state(
        words(code), eta, float(Fraction(code["weight"])), words(code["bob"])
    )
    assert reference.chsh(rho, *observables) > 2 + 1e-11 and eta**2 + eta < 1


# What follows uses only fractions and arrays of them: eight-dimensional registers, and no square
# root. Rounding the state or the observables is harmless, since any rational strategy is a proof.


def rational(value):
    return Fraction(round(value * 10**13), 10**13)


def dicke_rows(qubits):
    """Row k is the Dicke state with k ones."""
    ones = np.array([sum(bits) for bits in product((0, 1), repeat=qubits)])
    return np.array([(ones == k) / np.sqrt(comb(qubits, k)) for k in range(qubits + 1)])


def register_state(code):
    def words(table):
        given = [[float(table[key].get(str(k), 0)) for k in range(4)] for key in ("zero", "one")]
        basis, triangle = np.linalg.qr(np.transpose(given))
        return (basis * np.sign(triangle.diagonal())).T @ dicke_rows(3)

    weight = float(Fraction(code["weight"]))
    state = words(code).T @ np.diag(np.sqrt([weight, 1 - weight])) @ words(code["bob"])
    return np.vectorize(rational)(state)


def is_positive_definite(matrix):
    """Gaussian elimination meets only positive pivots."""
    while len(matrix):
        if matrix[0, 0] <= 0:
            return False
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / matrix[0, 0]
    return True


def before_loss(blocks, scale, eta):
    """The observable on the three qubits that are sent: a sum over the sets of survivors."""
    strings, total = list(product((0, 1), repeat=3)), np.zeros((8, 8), dtype=object)
    for count, block in enumerate(blocks):
        assert list(block) == ["re"]
        full = dicke_rows(count).T @ (np.array(block["re"]) / scale) @ dicke_rows(count)
        observable = np.vectorize(rational)((full + full.T) / 2 * (1 - 2e-13 * (count + 1)))
        identity = np.identity(2**count, dtype=object)
        assert is_positive_definite(identity - observable)
        assert is_positive_definite(identity + observable)
        for kept in combinations(range(3), count):
            for (i, left), (j, right) in product(enumerate(strings), repeat=2):
                if all(left[q] == right[q] for q in range(3) if q not in kept):
                    row, column = (
                        sum(s[q] << p for p, q in enumerate(kept)) for s in (left, right)
                    )
                    total[i, j] += eta**count * (1 - eta) ** (3 - count) * observable[row, column]
    return total


@pytest.mark.parametrize("group", ["lowest", "three_fifths"])
def test_three_qubit_records_in_rational_arithmetic_on_the_full_registers(group):
    document = json.loads((RECORDS / f"{group}_pi_deletion_n3.json").read_text())
    eta, (proof,) = Fraction(document["problem"]["channel"]["eta"]), document["proofs"]
    a0, a1, b0, b1 = (before_loss(proof[n], proof["scale"], eta) for n in ("A0", "A1", "B0", "B1"))
    state = register_state(document["problem"]["code"])
    bell = a0 @ state @ (b0 + b1).T + a1 @ state @ (b0 - b1).T
    value = (state * bell).sum() / (state * state).sum()
    assert isinstance(value, Fraction) and value > 2 and eta**2 + eta < 1
    assert abs(value - Fraction(document["claim"]["lower"])) < 1e-11
