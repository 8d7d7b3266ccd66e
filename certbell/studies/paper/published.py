"""The paper's grid and results (Scala and Lupo, arXiv:2608.26407, "Extended numerical search")."""

from dataclasses import dataclass

ANCHORED, SINGLE, BAND, UNRESTRICTED = REGIMES = (
    "Anchored",
    "Single coherence",
    "Band-limited",
    "Unrestricted",
)

HIGH_ETA = "1/sqrt(2)"
LOW_ETAS = ("golden", "0.6", "0.58", "0.56", "0.54", "0.52", "0.505")
ETAS = (HIGH_ETA, *LOW_ETAS)

_ANCHORED_VALUES = (
    "1.998642",
    "1.997663",
    "1.996295",
    "1.994482",
    "1.992050",
    "1.988789",
    "1.985652",
)

# The best value by eta, in the order of REGIMES.
BEST_VALUES = {HIGH_ETA: ("2.033217", "2.033217", "2.172382", "2.172382")} | {
    eta: (value, "2.000000", "2.000000", "2.000000")
    for eta, value in zip(LOW_ETAS, _ANCHORED_VALUES, strict=True)
}

# The best entry at or below the golden ratio: eta, parameters, code, S - 2.
BEST_BELOW_GOLDEN = {
    ANCHORED: ("golden", "K=8", "anchored_0_8", "-1.358e-3"),
    SINGLE: ("0.58", "K=4", "anchored_0_3", "1.3e-15"),
    BAND: ("0.505", "K=8, B=4", "random_50", "1.8e-15"),
    UNRESTRICTED: ("0.6", "K=8", "random_57", "6.2e-15"),
}


@dataclass(frozen=True)
class Profile:
    """How many random codes each regime samples, at which cutoffs."""

    single_cutoffs: tuple[int, ...]
    single_codes: int
    cutoffs: tuple[int, ...]  # of the band-limited and unrestricted regimes
    band_codes: int
    unrestricted_codes: int
    headline_gap: float  # for the widest band and the unrestricted class
    sparse_orders: tuple[int, ...]


BANDWIDTHS = (4, 3, 2, 1)
ANCHORED_EXCITATIONS = range(1, 9)

PROFILES = {
    "quick": Profile((2, 3, 4), 8, (3, 4), 4, 8, 1e-2, (5, 11, 25, 51, 101)),
    "paper": Profile(
        single_cutoffs=(2, 3, 4, 5, 6),
        single_codes=256,
        cutoffs=(3, 4, 5, 6, 8),
        band_codes=64,
        unrestricted_codes=128,
        headline_gap=1e-3,
        sparse_orders=(3, 5, 11, 25, 51, 75, 101, 151, 201, 301),
    ),
}
