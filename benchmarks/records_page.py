"""Rewrite the tables of docs/records.md and its plot from the verified certificates.

python -m benchmarks.records_page
"""

import re
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context, Decimal
from pathlib import Path

from matplotlib.figure import Figure

import certbell
from certbell.model.files import write_atomically
from certbell.studies.show.experiment import Experiment

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "records.md"
PLOT = ROOT / "docs" / "images" / "records.png"
CHANNELS = {"pure-loss": ("Pure loss", "K"), "pi-deletion": ("PI deletion", "n")}


@dataclass(frozen=True)
class Record:
    name: str
    kind: str
    size: int
    eta: str
    bandwidth: int | None
    lower: Decimal
    excitations: float  # the mean, for the party that has more

    def margin(self):
        return f"{Context(2, ROUND_DOWN).create_decimal(self.lower - 2):.1e}"

    def link(self, text):
        return f"[{text}](../certificates/records/{self.name}.json)"


def read_record(path):
    result = certbell.verify(path, claim="S > 2")
    if not result:
        raise SystemExit(f"{path}: {result.reason}")
    tables, experiment = result.certificate.problem.to_dict(), Experiment.of(result.certificate)
    channel = tables["channel"]
    return Record(
        path.stem,
        channel["kind"],
        channel.get("particles", channel["cutoff"]),
        channel["eta"],
        tables["measurements"].get("bandwidth"),
        result.lower,
        max(map(experiment.mean_excitations, experiment.stations)),
    )


def read_records():
    return [read_record(path) for path in sorted(ROOT.glob("certificates/records/*.json"))]


def select(records, group, kind):
    chosen = [r for r in records if r.name.startswith(group) and r.kind == kind]
    return sorted(chosen, key=lambda record: (record.bandwidth or 0, record.size))


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def lowest_table(records, kind):
    rows = [
        (r.size, r.link(r.eta), r.margin(), f"{r.excitations:.2g}")
        for r in select(records, "lowest", kind)
    ]
    return table((CHANNELS[kind][1], "eta", "S - 2 at least", "Mean excitations"), rows)


def fixed_table(records):
    rows = []
    for kind, (name, letter) in CHANNELS.items():
        lower = {record.size: record for record in select(records, "three_fifths", kind)}
        for record in select(records, "golden", kind):
            pair = record, lower.get(record.size)
            cells = [
                r.link(r.lower.quantize(Decimal("1e-6"), ROUND_DOWN)) if r else "" for r in pair
            ]
            rows.append((f"{name}, {letter} = {record.size}", *cells))
    return table(("Channel", "S at eta = golden", "S at eta = 3/5"), rows)


def band_table(records):
    rows = [
        (r.bandwidth, r.size, r.link(r.eta), r.margin())
        for r in select(records, "band", "pure-loss")
    ]
    return table(("Bandwidth", "K", "Lowest eta", "S - 2 at least"), rows)


def rewritten(page, records):
    """The page with each table replaced, between <!-- name --> and <!-- end -->."""
    tables = {kind: lowest_table(records, kind) for kind in CHANNELS}
    tables |= {"fixed": fixed_table(records), "bands": band_table(records)}
    pattern = re.compile(rf"(<!-- ({'|'.join(tables)}) -->\n).*?(<!-- end -->)", re.DOTALL)
    return pattern.sub(lambda match: f"{match[1]}\n{tables[match[2]]}\n{match[3]}", page)


def plot(records):
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    largest = max(record.size for record in records)
    lines = {
        2 / 3: "2/3: Eberhard's limit",
        (5**0.5 - 1) / 2: "golden ratio: the anchored code",
        1 / 2: "1/2: no violation at or below this",
    }
    for eta, label in lines.items():
        axes.axhline(eta, color="0.4", linestyle="--", linewidth=0.8)
        axes.text(largest * 1.1, eta - 0.002, label, ha="right", va="top", color="0.3")
    sizes = [2 * (largest / 2) ** (step / 100) for step in range(101)]
    formula = [1 / (1 + 4 ** (-1 / size)) for size in sizes]
    axes.plot(sizes, formula, color="0.6", linewidth=1, label="closed form, pure loss")
    styles = zip(CHANNELS.items(), ("#0072b2", "#e69f00"), "os", strict=True)
    for (kind, (name, letter)), colour, marker in styles:
        chosen = select(records, "lowest", kind)
        points = [r.size for r in chosen], [float(r.eta) for r in chosen]
        axes.plot(*points, marker=marker, markersize=4, color=colour, label=f"{name}, by {letter}")
    axes.set(xscale="log", xlim=(0.9, largest * 1.15), ylim=(0.485, 0.675))
    axes.set(xlabel="cutoff K, or particles n", ylabel="lowest eta with a certified violation")
    ticks = [size for size in (1, 2, 3, 4, 6, 8, 12, 16, 24, 40, 60) if size <= largest]
    axes.set_xticks(ticks, map(str, ticks))
    axes.minorticks_off()
    axes.legend(frameon=False, loc=(0.62, 0.36))
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=130)


if __name__ == "__main__":
    stored = read_records()
    write_atomically(PAGE, rewritten(PAGE.read_text(), stored))
    plot(stored)
