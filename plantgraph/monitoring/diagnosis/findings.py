"""A fault as the search holds it: by positions in the record, and with the fit of each suspect."""

from dataclasses import dataclass, replace

from plantgraph.monitoring.diagnosis.readings import Bias


@dataclass(frozen=True)
class Timing:
    """A bias, and the steps between which it began with a probability of 90 %."""

    bias: Bias
    earliest: int
    latest: int


@dataclass(frozen=True)
class Fitted:
    """A bias at its best size, with the other faults that were fitted along and the chi-square that is left.

    `fraction` is the size as a fraction of the true value, and `error` its standard error.
    """

    bias: Bias
    partners: tuple[Bias, ...]
    misfit: float
    fraction: float
    error: float

    @property
    def log_error(self) -> float:
        return self.error / max(1 + self.fraction, 1e-9)


@dataclass(frozen=True, eq=False)
class Finding:
    """A fault with its suspects, best first. The first `ties` of them fit equally well in every detail."""

    timing: Timing
    suspects: tuple[Fitted, ...]
    ties: int
    chi_square: float
    freedom: float

    @property
    def bias(self) -> Bias:
        return self.timing.bias

    def with_bias(self, bias: Bias) -> "Finding":
        return replace(self, timing=replace(self.timing, bias=bias))
