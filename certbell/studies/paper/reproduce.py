"""Certify the paper's grid, and write its tables, figures and report."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from certbell.model.files import write_atomically
from certbell.solve.run import Progress
from certbell.studies import markup
from certbell.studies.paper import grid_figures, protocol_figures, tables
from certbell.studies.paper.grid import Grid
from certbell.studies.paper.published import PROFILES
from certbell.studies.paper.report import Picture, report_page
from certbell.studies.parallel import Workers
from certbell.studies.plotting import save_figure
from certbell.studies.store import Store

_FORMATS = {"md": markup.markdown_table, "csv": markup.csv_table, "tex": markup.latex_table}


def reproduce(
    folder: Path, profile: str, seed: int, workers: Workers, progress: Progress
) -> list[str]:
    """Returns the main findings. Certificates already in the folder are reused."""
    grid = Grid(PROFILES[profile], seed, Store(folder), workers, progress)
    grid.certify()
    builders = (
        tables.best_values,
        tables.best_below_golden,
        tables.by_bandwidth,
        tables.sparse_values,
        tables.coverage,
    )
    results = [build(grid) for build in builders]
    for table in results:
        for suffix, write in _FORMATS.items():
            write_atomically(folder / "tables" / f"{table.name}.{suffix}", write(table.rows))
    pictures = []
    for name, caption, figure in _figures(grid):
        progress(f"drawing {name}")
        save_figure(figure, folder / "figures" / f"{name}.pdf")
        pictures.append(Picture(caption, save_figure(figure, folder / "figures" / f"{name}.png")))
    findings = [
        f"Profile {profile}, seed {seed}: {len(grid.paths)} certificates cover the grid.",
        tables.coverage_sentence(grid),
    ]
    write_atomically(folder / "report.html", report_page(findings, results, pictures))
    return findings


def _figures(grid: Grid) -> Iterator[tuple[str, str, Figure]]:
    yield (
        "threshold_hierarchy",
        "More excitations move the onset of violation towards the golden ratio.",
        protocol_figures.threshold_hierarchy(),
    )
    yield (
        "visibility",
        "The critical survival probability against visibility.",
        protocol_figures.visibility_thresholds(),
    )
    yield (
        "lambda_map",
        "Coherence against complete erasure in the anchored protocol. Black: S = 2.",
        protocol_figures.lambda_map(),
    )
    yield (
        "lambda_sections",
        "Cross sections of that map. The slope changes sign at the golden ratio.",
        protocol_figures.lambda_sections(),
    )
    yield (
        "best_against_eta",
        "The best sampled code in each regime.",
        grid_figures.best_against_eta(grid),
    )
    yield (
        "best_against_bandwidth",
        "The best sampled code at each bandwidth.",
        grid_figures.best_against_bandwidth(grid),
    )
    yield (
        "sparse_map",
        "The paper's bound for the square sparse-binomial family. Dashed: c = 1/4.",
        protocol_figures.sparse_map(),
    )
    yield (
        "sparse_section",
        "That bound at c = 1/4, and the exact value.",
        protocol_figures.sparse_section(grid.sparse),
    )
