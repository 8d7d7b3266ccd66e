"""`certbell export`."""

import re

import cvxpy as cp
import numpy as np
import pytest

from certbell import Problem
from certbell.cli.main import main
from certbell.solve.bell.conversion import in_notation


def saved(tmp_path, **table):
    Problem(bell=table).save(tmp_path / "p.toml")
    return str(tmp_path / "p.toml")


def bound_from_sdpa(text):
    """Reads the format as SDPA's manual defines it, solves, and applies the comment."""
    lines = [line.split() for line in text.splitlines() if not line.startswith("*")]
    count, sizes = int(lines[0][0]), [int(size) for size in lines[2]]
    assert (len(sizes), len(lines[3])) == (int(lines[1][0]), count)
    blocks = [np.zeros((count + 1, abs(size), abs(size))) for size in sizes]
    for *indices, value in lines[4:]:
        k, block, i, j = map(int, indices)
        assert i == j or (i < j and sizes[block - 1] > 0)
        blocks[block - 1][k, i - 1, j - 1] = blocks[block - 1][k, j - 1, i - 1] = float(value)
    x, constraints = cp.Variable(count), []
    for f, size in zip(blocks, sizes, strict=True):
        matrix = cp.reshape(x @ f[1:].reshape(count, -1), f[0].shape, order="C") - f[0]
        constraints.append(matrix >> 0 if size > 0 else cp.diag(matrix) >= 0)
    program = cp.Problem(cp.Minimize(np.array(lines[3], dtype=float) @ x), constraints)
    relation, offset, sign = re.search(r"S ([<>]=) (\S+) ([+-]) optimum", text).groups()
    return relation, float(offset) + int(f"{sign}1") * program.solve(solver="CLARABEL")


@pytest.mark.parametrize("flags", [[], ["--reduce"]])
@pytest.mark.parametrize(
    ("table", "level", "relation", "value"),
    [
        ({"name": "i3322"}, "1+AB", "<=", 0.2514709),
        ({"name": "cglmp", "positivity": True}, "1", "<=", 2 + 2 / 3**0.5),
        (
            {"expression": "5 + 3*A0*(B0 + B1) + 3*A1*(B0 - B1)", "sense": "min"},
            "2",
            ">=",
            5 - 72**0.5,
        ),
    ],
)
def test_the_sdpa_file_has_the_known_optimum(tmp_path, table, level, relation, value, flags):
    assert main(["export", saved(tmp_path, **table), "--level", level, *flags]) == 0
    found = bound_from_sdpa((tmp_path / "p.dat-s").read_text())
    assert found == (relation, pytest.approx(value, abs=1e-6))


def test_the_variables_are_named(tmp_path):
    assert main(["export", saved(tmp_path, name="chsh", level=1), "-o", f"{tmp_path}/out/"]) == 0
    names = re.findall(r"\* x\d+ = Re <(.*)>", (tmp_path / "out" / "p.dat-s").read_text())
    assert len(names) == 10
    assert {"A0", "B1", "A1*B0"} < set(names)


def test_chsh_in_each_notation(tmp_path):
    path = saved(tmp_path, name="chsh")
    expected = {
        "correlator": [[0, 0, 0], [0, 1, 1], [0, 1, -1]],
        "collins-gisin": [[2, -4, 0], [-4, 4, 4], [0, 4, -4]],
        "probability": np.einsum("a,b,xy->abxy", [1, -1], [1, -1], [[1, 1], [1, -1]]),
    }
    for notation, table in expected.items():
        assert main(["export", path, "--notation", notation]) == 0
        found = Problem.load(tmp_path / f"p_{notation}.toml").to_dict()["bell"]["coefficients"]
        assert found == np.array(table).astype(str).tolist()


@pytest.mark.parametrize("shape", [(2, 2, 2, 3), (3, 2, 3, 2), (2, 3, 2, 2, 1, 2)])
def test_conversions_are_exact(shape):
    numbers = [
        "1/3",
        "-2",
        "0",
        "1-sqrt(2)",
        "1e-30",
        "-2**2*golden-1e-3",
        "3/2*-sqrt(2)/(1+golden)",
    ]
    texts = np.random.default_rng(0).choice([*numbers, "i+sqrt(3)-i", "-1/sqrt(2)"], shape)
    half = len(shape) // 2
    table = {"notation": "fp", "outcomes": shape[:half], "settings": shape[half:], "sense": "min"}
    original = problem = Problem(bell=table | {"coefficients": texts.tolist()})
    for notation in ["cg", "fp", *["fc"] * (max(shape[:half]) == 2)]:
        problem = in_notation(problem, notation)
        assert problem.statement.same_as(original.statement)


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        ({"name": "cglmp"}, ["--notation", "fc"], "needs two outcomes"),
        ({"name": "chsh"}, ["--notation", "fc", "--reduce"], "not for --notation"),
        ({"name": "chsh"}, ["--level", "one"], "level: expected a level"),
        ({"name": "chsh"}, ["-o", "p.toml"], "could overwrite"),
        ({"name": "chsh"}, ["--notation", "fc", "-o", "p.toml"], "could overwrite"),
        ({"expression": "3"}, [], "nothing to solve"),
        ({"expression": "1e400*A0"}, [], "do not fit in floating point"),
    ],
)
def test_refusals_write_nothing(tmp_path, monkeypatch, capsys, table, flags, message):
    monkeypatch.chdir(tmp_path)
    path = saved(tmp_path, **table)
    before = (tmp_path / "p.toml").read_text()
    assert main(["export", path, *flags]) == 2
    assert message in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == [before]


def test_only_bell_problems_are_exported(tmp_path, capsys):
    tables = {"channel": {"kind": "pure-loss", "eta": 1}, "code": {"zero": [1], "one": [0, 1]}}
    Problem(**tables, measurements={"class": "unrestricted"}).save(tmp_path / "p.toml")
    assert main(["export", str(tmp_path / "p.toml")]) == 2
    assert "only a [bell] problem" in capsys.readouterr().err
