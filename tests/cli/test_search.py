"""`certbell search`, and the search mode of `certbell threshold`."""

import argparse
import json
import os
import signal
import subprocess
import sys
import time
from math import sqrt
from pathlib import Path

import pytest

import certbell
from certbell.cli import threshold_search
from certbell.cli.main import main
from certbell.studies.search import driver

QUICK = ["--rounds", "1", "--workers", "1"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def few_tasks(monkeypatch):
    monkeypatch.setattr(driver, "_COLD_TASKS", driver._COLD_TASKS[:3])
    monkeypatch.setattr(driver, "_LEADERS", 1)


def search(capsys, words, *more):
    assert main(["search", "--json", *QUICK, "--channel", *words.split(), *more]) == 0
    record = json.loads(capsys.readouterr().out)
    result = certbell.verify(record["path"], problem=record["problem"])
    assert result.ok and result.verdict == record["verdict"] and record["upper"] is None
    return record, result.certificate.problem.to_dict()


@pytest.mark.parametrize(
    ("words", "goal"),
    [
        ("pure-loss --cutoff 2 --eta 0.61", 2.0001),
        ("pure-loss --cutoff 4 --eta 3/5", 2.0026),
        ("pure-loss --cutoff 8 --eta 0.58", 2.0078),
        ("pi-deletion --particles 3 --eta 3/5", 2.00139),
        ("unflagged-deletion --particles 2 --eta 0.61", 2.0001),
        ("flagged-erasure --particles 2 --eta 0.61", 2.0001),
    ],
)
def test_violates_below_the_golden_ratio(capsys, few_tasks, words, goal):
    record, _ = search(capsys, words)
    assert record["verdict"] == "violation" and float(record["lower"]) >= goal


def test_reaches_tsirelson_without_loss_and_certify_accepts_the_problem(capsys, few_tasks):
    record, _ = search(capsys, "pure-loss --cutoff 1 --eta 1")
    assert float(record["lower"]) == pytest.approx(2 * sqrt(2), abs=1e-6)
    assert main(["certify", record["problem"], "-o", "again.json", "--gap", "0.5"]) == 0


@pytest.mark.parametrize("words", ["--cutoff 1 --eta 0.66", "--cutoff 2 --eta 0"])
def test_finding_nothing_is_undecided(capsys, few_tasks, words):
    record, _ = search(capsys, f"pure-loss {words}")
    assert (record["verdict"], record["lower"]) == ("undecided", "2")


def test_restrictions_hold_in_the_problem_file(capsys, few_tasks):
    words = "pure-loss --cutoff 1 --eta 0.9 --equal-weights --same-code --real"
    record, problem = search(capsys, words)
    code = problem["code"]
    assert code["weight"] == "1/2" and "bob" not in code
    assert not any("i" in text for key in ("zero", "one") for text in code[key].values())
    # One real code with equal weights is (|00> + |11>)/sqrt(2), where <XX> = -<YY> = eta.
    assert float(record["lower"]) == pytest.approx(2 * sqrt(2) * 0.9, abs=1e-5)


def test_single_coherence_reaches_the_anchored_closed_form(capsys, few_tasks):
    record, problem = search(capsys, "pure-loss --cutoff 3 --eta 0.7 --class Single_Coherence")
    lost = 0.3**3
    assert problem["measurements"] == {"class": "single-coherence"}
    assert float(record["lower"]) >= 2 * sqrt(0.7**6 + (1 - 2 * lost * (1 - lost)) ** 2) - 1e-6


def test_a_band_is_searched_and_certified(capsys, monkeypatch):
    monkeypatch.setattr(driver, "_COLD_TASKS", [(driver.RANDOM, True, 0.0)])
    monkeypatch.setattr(driver, "_LEADERS", 0)
    record, problem = search(capsys, "pure-loss --cutoff 2 --eta 0.8 --bandwidth 1")
    assert problem["measurements"] == {"class": "band-limited", "bandwidth": 1}
    assert float(record["lower"]) >= 2 * sqrt(2) * 0.8 - 1e-5  # the one-excitation code


@pytest.mark.parametrize("restrictions", ["--real", "--same-code"])
def test_bandwidth_1_violates_below_the_golden_ratio(capsys, monkeypatch, restrictions):
    monkeypatch.setattr(driver, "_COLD_TASKS", [(driver.PAIRS, False, 0.0)])
    monkeypatch.setattr(driver, "_LEADERS", 0)
    record, _ = search(capsys, f"pure-loss --cutoff 6 --eta 0.61 --bandwidth 1 {restrictions}")
    assert record["verdict"] == "violation"


def test_the_result_follows_the_seed_and_not_the_workers(capsys, few_tasks):
    texts = []
    for more in (["--workers", "1"], ["--workers", "2"], ["--seed", "1"]):
        record, _ = search(capsys, "pure-loss --cutoff 3 --eta 0.7 -o found.json", *more)
        texts.append(json.loads(Path(record["path"]).read_text())["proofs"])
    assert texts[0] == texts[1] != texts[2]


def test_a_time_limit_of_zero_still_writes_a_valid_certificate(capsys):
    record, _ = search(capsys, "pi-deletion --particles 9 --eta 0.6 --time-limit 0")
    assert "time limit" in record["remarks"][0]


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds the workers in /proc")
def test_ctrl_c_keeps_the_best_result_and_ends_the_workers():
    words = "search --channel pure-loss --cutoff 4 --eta 0.9 --rounds 999 --workers 2 --json"
    process = subprocess.Popen(
        [sys.executable, "-m", "certbell", *words.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": str(Path(certbell.__file__).parent.parent)},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        deadline = time.monotonic() + 60
        while len(children.read_text().split()) < 2 and time.monotonic() < deadline:
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does: to the workers too
        output, errors = process.communicate(timeout=60)  # returns once every worker has ended
    finally:
        process.kill()
    assert process.returncode == 0
    assert errors == "note: interrupted; this is the best result so far\n"
    assert certbell.verify(json.loads(output)["path"]).ok


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--cutoff 2", "--channel: give one of"),
        ("--channel pure-los --cutoff 2", "did you mean 'pure-loss'"),
        ("--channel kraus --cutoff 2", "--channel: unknown name"),
        ("--channel pure-loss", "--cutoff: pure-loss needs"),
        ("--channel pure-loss --particles 2", "--particles: pure-loss takes --cutoff"),
        ("--channel flagged-erasure --cutoff 2", "--cutoff: flagged-erasure takes --particles"),
        ("--channel pure-loss --cutoff 0", "--cutoff: must be at least 1"),
        ("--channel pure-loss --cutoff 1000000000", "past the limit"),
        ("--channel flagged-erasure --particles 40", "past the limit"),
        ("--channel pi-deletion --particles 2 --cutoff 3", "cannot hold 3 excitations"),
        ("--channel pure-loss --cutoff 2 --class band-limited", "--bandwidth: the class"),
        ("--channel pure-loss --cutoff 2 --class unrestricted --bandwidth 1", "belongs to"),
        ("--channel pure-loss --cutoff 2 --eta 60", "--eta: must be between 0 and 1"),
        ("--channel pure-loss --cutoff 2 --workers 0", "--workers: must be at least 1"),
        ("--channel pure-loss --cutoff 2 --rounds 0", "--rounds: must be at least 1"),
        ("--channel pure-loss --cutoff 2 --seed -1", "seed: must be at least 0"),
        ("--channel pure-loss --cutoff 2 -o out.toml", "name the certificate"),
        ("--channel pure-loss --cutoff 2 -o mine.json", "no search wrote this file"),
        ("--channel pure-loss --cutoff 2 -o mine.toml/out.json", "not a writable folder"),
    ],
)
def test_unusable_input_is_refused_before_any_work(capsys, words, message):
    Path("mine.toml").write_text("# my own notes")
    assert main(["search", "--eta", "0.6", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in Path().iterdir()] == ["# my own notes"]


def threshold(words, tolerance=None):
    parser = argparse.ArgumentParser()
    threshold_search.configure(parser)
    parser.set_defaults(output="out", tolerance=tolerance, seed=0, time_limit=None, json=True)
    return threshold_search.run(parser.parse_args(["--search", *QUICK, *words.split()]))


@pytest.mark.parametrize(
    ("words", "tolerance", "highest"),
    [
        ("", None, 0.6668),  # Eberhard's 2/3
        ("--equal-weights", 1e-3, 0.708),  # the paper reaches 1/sqrt(2)
    ],
)
def test_threshold_of_one_excitation(capsys, few_tasks, words, tolerance, highest):
    assert threshold(f"--channel pure-loss --cutoff 1 {words}", tolerance) == 0
    record = json.loads(capsys.readouterr().out)
    assert 2 / 3 < float(record["eta"]) <= highest
    assert certbell.verify(record["path"], claim="S > 2", problem=record["problem"]).ok


def test_threshold_is_undecided_where_all_observables_commute(capsys, few_tasks):
    assert threshold("--channel pure-loss --cutoff 1 --bandwidth 0") == 0
    assert json.loads(capsys.readouterr().out)["verdict"] == "undecided"


def test_threshold_refuses_a_tolerance_that_it_cannot_resolve():
    with pytest.raises(certbell.InputError, match="--tolerance"):
        threshold("--channel pure-loss --cutoff 1", 1e-20)
