"""How a sweep scales with workers and cases: `python -m benchmarks.sweep`, on an idle machine."""

import tempfile
from pathlib import Path

from benchmarks.measuring import Usage, measured_command, print_table


def sweep(cases: int, workers: int) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "spec.toml")
        spec.write_text(f"[sweep]\neta = 0.6\ncutoff = 6\nrandom_codes = {cases}\n")
        return measured_command("sweep", spec, "--out", Path(folder, "out"), "--workers", workers)


def compare(repeats: int = 3) -> None:
    """The quickest of several runs of each shape, taken in turn, since load on a host drifts."""
    shapes = ((1000, 1), (1000, 2), (100, 2))
    rounds = [{shape: sweep(*shape) for shape in shapes} for _ in range(repeats)]
    wall = {shape: min(runs[shape].wall for runs in rounds) for shape in shapes}
    rows: list[list[object]] = [["cases", "workers", "quickest s", "slowest s", "peak MB"]]
    for shape in shapes:
        usages = [runs[shape] for runs in rounds]
        slowest, peak = max(u.wall for u in usages), max(u.megabytes for u in usages)
        rows.append([*shape, wall[shape], slowest, peak])
    print_table("Sweeps of random codes", rows)
    print(f"two workers against one: {wall[1000, 1] / wall[1000, 2]:.2f} times the speed")
    print(f"ten times the cases: {wall[1000, 2] / wall[100, 2]:.2f} times the time")


if __name__ == "__main__":
    compare()
