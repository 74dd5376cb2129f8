"""What a balance usually does near a stretch that is in doubt."""

from plantgraph.diagnosis.constants import LEAST_SAMPLES, SCATTER_SAMPLES
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import quantile, spread

# So many samples in a row count in full. More of them would only show the wander of a balance.
INDEPENDENT_SAMPLES = 9


def level_and_spread(errors: Array, steps: Mask, near: int, least_variance: float) -> tuple[float, float]:
    """On the nearest of these time steps or, if they are few, twice what the layout lets one expect."""
    if steps.sum() < LEAST_SAMPLES:
        return 0.0, 2.0
    place = int(steps[:near].sum())
    nearest = errors[steps][max(place - SCATTER_SAMPLES, 0) : place + SCATTER_SAMPLES]
    level = quantile(nearest, 0.5)
    return level, max(spread(nearest - level), least_variance**0.5)
