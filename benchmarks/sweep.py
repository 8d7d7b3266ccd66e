"""How a sweep scales with workers and cases: `python -m benchmarks.sweep`, on an idle machine."""

import tempfile
from pathlib import Path
from statistics import mean

from benchmarks.measuring import Usage, measured_command, print_table


def sweep(cases: int, workers: int) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "spec.toml")
        spec.write_text(f"[sweep]\neta = 0.6\ncutoff = 6\nrandom_codes = {cases}\n")
        return measured_command("sweep", spec, "--out", Path(folder, "out"), "--workers", workers)


def compare(repeats: int = 3) -> None:
    """Each shape several times, in turn, since the speed of a shared host drifts."""
    shapes = ((1000, 1), (1000, 2), (100, 2))
    usages = [[sweep(*shape) for shape in shapes] for _ in range(repeats)]
    rows: list[list[object]] = [["cases", "workers", "mean s", "quickest", "slowest", "peak MB"]]
    means = []
    for shape, runs in zip(shapes, zip(*usages, strict=True), strict=True):
        walls = [run.wall for run in runs]
        means.append(mean(walls))
        rows.append([*shape, means[-1], min(walls), max(walls), max(r.megabytes for r in runs)])
    print_table("Sweeps of random codes", rows)
    print(f"two workers against one: {means[0] / means[1]:.2f} times the speed")
    print(f"ten times the cases: {means[1] / means[2]:.2f} times the time")


if __name__ == "__main__":
    compare()
