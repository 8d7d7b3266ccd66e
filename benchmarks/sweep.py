"""How a sweep scales with workers and cases: `python -m benchmarks.sweep`, on an idle machine."""

import tempfile
from pathlib import Path

from benchmarks.measuring import Usage, measured_command, print_table


def sweep(cases: int, workers: int) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "spec.toml")
        spec.write_text(f"[sweep]\neta = 0.6\ncutoff = 6\nrandom_codes = {cases}\n")
        return measured_command("sweep", spec, "--out", Path(folder, "out"), "--workers", workers)


if __name__ == "__main__":
    runs = {shape: sweep(*shape) for shape in ((400, 1), (400, 2), (200, 2), (2000, 2))}
    rows = [[*shape, usage.wall, usage.megabytes] for shape, usage in runs.items()]
    print_table("Sweeps of random codes", [["cases", "workers", "wall s", "peak MB"], *rows])
    print(f"two workers against one: {runs[400, 1].wall / runs[400, 2].wall:.2f} times the speed")
    print(f"ten times the cases: {runs[2000, 2].wall / runs[200, 2].wall:.2f} times the time")
