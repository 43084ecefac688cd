"""The share of a month's demand that is ordered ahead, as a normal distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy import special, stats

# Counts below this make a chi-square test unsound.
LEAST_EXPECTED = 5
_BACKTEST_FROM = 6
# A share this far below its mean would multiply the firm volume beyond all use.
_LEAST_OF_MEAN = 0.1


@dataclass(frozen=True)
class ShareFit:
    mean: float
    std: float
    months: int

    @classmethod
    def of(cls, shares: Sequence[float]) -> "ShareFit":
        """By moments, from at least two months."""
        return cls(float(np.mean(shares)), float(np.std(shares, ddof=1)), len(shares))

    def floor(self, service_level: float) -> float:
        """The share that next month reaches with this chance.

        Student's t and the wider spread allow for the fit's own error.
        """
        t = float(special.stdtrit(self.months - 1, service_level))
        return min(1.0, self.mean - t * self.std * math.sqrt(1 + 1 / self.months))

    def total(self, firm: float, service_level: float) -> tuple[float, float] | None:
        """`mean` and `std` such that `mean + z × std` is the quantile of firm ÷ share.

        `None` if the share may well be about zero, which leaves the total open.
        """
        floor = self.floor(service_level)
        if floor <= _LEAST_OF_MEAN * self.mean or not self.mean:
            return None
        mean, z = firm / self.mean, NormalDist().inv_cdf(service_level)
        if abs(z) < 1e-6:
            # The median is the target whatever the spread, so any near quantile can set it.
            return self.total(firm, 0.501)
        return mean, abs((firm / floor - mean) / z)


def shapiro_p(shares: Sequence[float]) -> float | None:
    if len(shares) < 3 or _constant(shares):
        return None
    return float(stats.shapiro(shares).pvalue)


def chi_square_p(shares: Sequence[float]) -> float | None:
    """Over equally likely classes, with two degrees of freedom spent on the fit."""
    classes = min(len(shares) // LEAST_EXPECTED, 12)
    if classes < 4 or _constant(shares):
        return None
    fit = ShareFit.of(shares)
    edges = [NormalDist(fit.mean, fit.std).inv_cdf(i / classes) for i in range(1, classes)]
    counts = np.bincount(np.searchsorted(edges, shares), minlength=classes)
    return float(stats.chisquare(counts, ddof=2).pvalue)


def backtest(shares: Sequence[float], service_level: float) -> tuple[int, int]:
    """How many months a fit of only the earlier ones covered, and how many were tried."""
    covered = [
        shares[i] >= ShareFit.of(shares[:i]).floor(service_level) - 1e-9
        for i in range(_BACKTEST_FROM, len(shares))
    ]
    return sum(covered), len(covered)


def backtest_p(covered: int, tried: int, service_level: float) -> float:
    """The chance that a sound forecast covers no more months than this."""
    return float(stats.binom.cdf(covered, tried, service_level))


def _constant(shares: Sequence[float]) -> bool:
    return max(shares) - min(shares) < 1e-9
