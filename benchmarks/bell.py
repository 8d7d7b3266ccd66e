"""I3322 at NPA level 3: certbell's checked proof against ncpol2sdpa's float.

    python -m venv peer && peer/bin/pip install ncpol2sdpa cvxpy cvxopt sdpa-python
    python -m benchmarks.bell --peer peer/bin/python
    python -m benchmarks.bell --formulations

Each contender runs in its own process on one thread, and is charged its CPU time and peak
memory from start to finish, imports included.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

PROBLEM = Path(__file__).parent.parent / "problems" / "bell" / "i3322_level3.toml"

PEER = """
import sys
from ncpol2sdpa import Probability, SdpRelaxation, define_objective_with_I
table = [[0, -2, -1, 0], [-1, 1, 1, 1], [0, 1, 1, -1], [0, 1, -1, 0]]
p = Probability([2, 2, 2], [2, 2, 2])
relaxation = SdpRelaxation(p.get_all_operators())
relaxation.get_relaxation(
    3, objective=define_objective_with_I(table, p), substitutions=p.substitutions
)
relaxation.solve(solver="cvxpy", solverparameters={"solver": sys.argv[1]})
print(-relaxation.primal)
"""

FORMULATION = """
import sys
from certbell import Problem, certify
from certbell.solve.bell import group, squares
if sys.argv[3] == "plain":
    squares.symmetry_group = group.trivial_group
print(certify(Problem.load(sys.argv[1]), solver=sys.argv[2]).upper)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    last_line: str


def measured(*command: object) -> Cost | None:
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
    with tempfile.TemporaryFile("w+") as output:
        child = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=subprocess.DEVNULL,
            env=os.environ | threads,
        )
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        lines = output.read().strip().split("\n")
    cost = Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, lines[-1])
    return None if child.returncode else cost


def ours() -> Cost:
    """`certify`, and then `verify` in a fresh process."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "i3322.json"
        made = measured(sys.executable, "-m", "certbell", "certify", PROBLEM, "-o", path)
        checked = measured(sys.executable, "-m", "certbell.verify", path, "--json")
    if made is None or checked is None:
        sys.exit("certbell failed")
    upper = checked.last_line.split('"upper": "')[1].split('"')[0]
    return Cost(made.seconds + checked.seconds, max(made.megabytes, checked.megabytes), upper)


def show(name: str, cost: Cost | None, reference: Cost) -> None:
    if cost is None:
        print(f"{name:32} failed, or not installed", flush=True)
        return
    time, memory = cost.seconds / reference.seconds, cost.megabytes / reference.megabytes
    print(
        f"{name:32} {cost.seconds:6.1f} s ({time:5.1f}x) {cost.megabytes:6.0f} MB ({memory:4.1f}x)"
        f"  {cost.last_line}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--peer", metavar="PYTHON", help="a Python that has ncpol2sdpa")
    parser.add_argument(
        "--formulations", action="store_true", help="each solver, with and without symmetry"
    )
    arguments = parser.parse_args()
    reference = ours()
    show("certbell certify + verify", reference, reference)
    for solver in ("CLARABEL", "SCS", "CVXOPT", "SDPA") if arguments.peer else ():
        show(f"ncpol2sdpa, {solver}", measured(arguments.peer, "-c", PEER, solver), reference)
    for solver in ("auto", "clarabel", "scs", "picos") if arguments.formulations else ():
        for form in ("reduced", "plain"):
            cost = measured(sys.executable, "-c", FORMULATION, PROBLEM, solver, form)
            show(f"certify, {solver}, {form}", cost, reference)


if __name__ == "__main__":
    main()
