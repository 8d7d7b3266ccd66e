"""The package as users get it: built, then installed into an environment outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import pytest

from tests.builders import ROOT

SHIPPED = ("certbell", "problems", "certificates", "pyproject.toml", "README.md", "LICENSE")


def run(*command, cwd, status=0):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    result = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    folder.mkdir()
    for name in SHIPPED:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def environment_with(folder, distributions):
    """A new environment that borrows these installed distributions, so nothing is downloaded."""
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder, "platbase": folder}))
    for distribution in distributions:
        for top in {file.parts[0] for file in distribution.files or ()} - {"..", "__pycache__"}:
            if not (packages / top).exists():
                (packages / top).symlink_to(distribution.locate_file(top))
    return folder / "bin"


def install(programs, *arguments):
    pip = (sys.executable, "-m", "pip", "--python", programs / "python", "install")
    run(*pip, "--no-deps", "--no-index", *arguments, cwd=programs)


def everything_else():
    return [found for found in metadata.distributions() if found.name != "certbell"]


def certifies_a_shipped_example(programs, folder):
    assert "binomial_024" in run(programs / "certbell", "examples", cwd=folder)
    run(programs / "certbell", "examples", "binomial_024_golden", cwd=folder)
    run(programs / "certbell", "certify", "binomial_024_golden.toml", cwd=folder)
    output = run(
        programs / "python",
        "-m",
        "certbell.verify",
        "binomial_024_golden.json",
        "--json",
        cwd=folder,
    )
    assert json.loads(output)["verdict"] == "no-violation"
    home = Path(
        run(
            programs / "python", "-c", "import certbell; print(certbell.__path__[0])", cwd=folder
        ).strip()
    )
    assert home.is_relative_to(programs.parent)
    assert {"py.typed", "certificate.schema.json", "records"} <= set(os.listdir(home))


def test_the_wheel_with_and_without_solvers(source, tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", cwd=source)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    full = environment_with(tmp_path / "full", everything_else())
    install(full, wheel)
    certifies_a_shipped_example(full, tmp_path)

    bare = environment_with(
        tmp_path / "bare", map(metadata.distribution, ("numpy", "python-flint"))
    )
    install(bare, wheel)
    for package in ("cvxpy", "scipy", "clarabel", "scs", "rich"):
        assert "No module named" in run(
            bare / "python", "-c", f"import {package}", cwd=tmp_path, status=1
        )
    samples = ROOT / "tests" / "frozen" / "certbell-1"
    run(bare / "python", "-O", "-m", "certbell.verify", samples, cwd=tmp_path)
    run(bare / "certbell", "regress", samples, samples, "--no-recertify", cwd=tmp_path)
    run(bare / "certbell", "verify", "binomial_024_golden.json", "--claim", "S <= 2", cwd=tmp_path)
    assert "verify-only install" in run(
        bare / "certbell", "certify", "binomial_024_golden.toml", cwd=tmp_path, status=2
    )


@pytest.mark.skipif(shutil.which("git") is None, reason="needs git")
def test_installing_from_a_git_url(source, tmp_path):
    identity = (
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    )
    for command in (("init",), ("add", "."), ("commit", "-m", "Source")):
        run("git", *identity, *command, cwd=source)
    programs = environment_with(tmp_path / "full", everything_else())
    install(programs, "--no-build-isolation", f"git+{source.as_uri()}")
    certifies_a_shipped_example(programs, tmp_path)
