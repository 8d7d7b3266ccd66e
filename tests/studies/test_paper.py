import csv
import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from certbell import verify
from certbell.studies.paper import curves, grid, published, tables
from certbell.studies.paper.protocol_figures import log_balance
from certbell.studies.paper.published import PROFILES, Profile
from certbell.studies.parallel import Workers
from certbell.studies.store import Store
from tests.builders import stored

TINY = Profile((2, 4), 1, (4,), 1, 1, 0.05, (5, 101))


def test_the_paper_profile_is_the_papers_grid():
    codes = list(grid.candidates(PROFILES["paper"], 0))
    counts = {
        name: sum(name in code.classes for code in codes)
        for name in (grid.SINGLE, grid.UNRESTRICTED, 1, 4)
    }
    named = {cutoff: cutoff + (cutoff >= 4) for cutoff in range(9)}
    assert counts == {
        grid.SINGLE: sum(256 + named[k] for k in (2, 3, 4, 5, 6)),
        grid.UNRESTRICTED: sum(128 + named[k] for k in (3, 4, 5, 6, 8)),
        1: sum(64 + named[k] for k in (3, 4, 5, 6, 8)),
        4: sum(64 + named[k] for k in (4, 5, 6, 8)),
    }


def test_reproduce_brackets_the_papers_values(cli, monkeypatch):
    monkeypatch.setitem(PROFILES, "quick", TINY)
    monkeypatch.setattr(grid, "DEFAULT_GAP", 0.05)
    status, output, _ = cli("reproduce", "--out", "out", "--workers", 1)
    assert status == 0
    assert "proved exactly for all 9 sampled codes" in output
    with open("out/tables/best_values.csv", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == 32
    for row in rows:
        assert abs(Decimal(row["lower"]) - Decimal(row["paper"])) <= Decimal("6e-7")
        assert (
            Decimal(row["lower"])
            <= Decimal(row["upper"])
            <= Decimal(row["lower"]) + Decimal("0.0501")
        )
        if row["eta"] != "1/sqrt(2)" and row["regime"] != "Anchored":
            assert row["upper"] == "2"

    page = Path("out/report.html").read_text()
    links = re.findall(r'<a href="([^"]+)">([^<]+)</a>', page)
    assert all(Path("out", target).is_file() for target, _ in links)
    for (low_path, low), (high_path, high) in zip(links[0:16:2], links[1:16:2], strict=True):
        assert verify(Path("out", low_path), claim=f"S >= {low}")
        assert verify(Path("out", high_path), claim=f"S <= {high}")
    figures = list(Path("out/figures").glob("*.png"))
    assert len(figures) == page.count("data:image/png;base64") == 9
    assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in figures)
    assert {path.suffix for path in Path("out/tables").glob("best_below_golden.*")} == {
        ".md",
        ".csv",
        ".tex",
    }


def test_a_code_that_violates_below_the_golden_ratio_is_listed(tmp_path):
    with Workers(1) as workers:
        study = grid.Grid(
            replace(TINY, single_cutoffs=(2,), cutoffs=()),
            0,
            Store(tmp_path),
            workers,
            lambda _: None,
        )
        weak = stored("weak_violation")["problem"]["code"]
        study.codes = [study.codes[0], grid.Candidate(4, "weak", weak, (grid.UNRESTRICTED,), 3)]
        study._at_low_etas()
    assert "weak, K=4 at eta = 0.6: violation" in tables.coverage_sentence(study)
    cell = study.regime("0.6", published.UNRESTRICTED)
    assert Decimal("2.00243") < cell.lower < cell.upper
    assert study.regime("0.505", published.UNRESTRICTED).upper == 2


def test_curves_follow_the_papers_formulas():
    assert curves.critical_eta("one-excitation") == pytest.approx(0.5**0.5, abs=3e-4)
    assert curves.sparse_paper_bound(101, 0.25) == pytest.approx(2.0278844, abs=1e-7)
    assert log_balance((5**0.5 - 1) / 2, np.array(200)) == pytest.approx(-np.log10(4))
    assert log_balance(0.619, np.array(245)) < 0 < log_balance(0.619, np.array(246))
