import json

import pytest

from certbell import verify
from certbell.cli.main import main


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "pair.toml"
    path.write_text('[Protocol]\nname = "anchored"\nexcitations = 2\n')
    return str(path)


def test_both_ends_are_written_and_verify(file, tmp_path, capsys):
    assert main(["threshold", file, "--tolerance", "1e-4", "-o", f"{tmp_path}/out", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["converged"] and record["monotone"] and record["undecided"] == []
    assert 0 < float(record["above"]["eta"]) - float(record["below"]["eta"]) <= 1e-4
    assert verify(record["below"]["path"], claim="S <= 2")
    assert verify(record["above"]["path"], claim="S > 2")


def test_the_text_says_what_is_proved(file, tmp_path, capsys):
    assert main(["threshold", file, "--tolerance", "0.01"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "no violation at every eta <=" in text and "fixed strategy" in text
    assert [path.name for path in tmp_path.iterdir()] == ["pair.toml"]


def test_least(file, capsys):
    assert main(["threshold", file, "--least", "N", "--eta", "0.619", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["least"], record["below"]["value"], record["above"]["path"]) == (246, 245, None)


def test_a_missed_tolerance_is_reported(file, capsys):
    assert main(["threshold", file, "--time-limit", "0"]) == 0
    assert "the time limit ran out" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--eta", "0.7"], "--eta needs --least"),
        (["--least", "N", "--tolerance", "0.1"], "--tolerance does not go with --least"),
        (["--least", "N"], "protocol.eta: this key is missing"),
        (["--least", "excitation", "--eta", "0.7"], "did you mean 'excitations'"),
        (["--least", "n", "--eta", "70"], "eta: must be between 0 and 1"),
        (["--least", "n", "--eta", "0.7", "--up-to", "1"], "smallest value of particles is 2"),
        (["-o", "out.json"], "need a folder"),
        (["-o", f"{__file__}/out"], "not a writable folder"),
        (["--cutoff", "3"], "--cutoff belongs to a search"),
        (["--class", "unrestricted"], "--class belongs to a search"),
    ],
)
def test_bad_flags(file, flags, message, capsys):
    assert main(["threshold", file, *flags]) == 2
    assert message in capsys.readouterr().err


def test_a_missing_file(tmp_path, capsys):
    assert main(["threshold", str(tmp_path / "none.toml")]) == main(["threshold"]) == 2
    assert "none.toml: cannot be read" in capsys.readouterr().err


def test_a_channel_without_a_file_starts_a_search(tmp_path, capsys):
    flags = ["--channel", "pure-loss", "--cutoff", "1", "--workers", "1", "--rounds", "1"]
    assert main(["threshold", *flags, "--least", "N"]) == 2
    assert main(["threshold", *flags, "--tolerance", "0.01", "-o", str(tmp_path), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert 2 / 3 < float(record["eta"]) < 0.7  # Eberhard's limit for one excitation
    assert verify(record["path"], claim="S > 2")
