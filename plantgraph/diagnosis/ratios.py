"""A ratio of the layout that does not hold, as an explanation of what was taken for sensor faults."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from plantgraph.diagnosis.fit import Fit
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.results import WrongRatio
from plantgraph.diagnosis.shapes import Gain, coincide
from plantgraph.numerics.arrays import Array

# The chi-square that faulty sensors may explain beyond a ratio: by chance, and as a share for linearising.
_MARGIN, _SHARE = 8.0, 0.01


def wrong_ratios(fit: Fit, fault: Gain) -> tuple[WrongRatio, ...]:
    """Those that explain a fault with the others of its period and its balances or, failing that, alone."""
    patch, ratios = fit.model.patch, {*_ratios(fit, [fault])}
    lines = patch.lines_of(fault) | {n for n, row in enumerate(patch.rows) if ratios & row.ratios.keys()}
    together = [
        one for one in fit.free if one != fault and coincide(one, fault) and lines & patch.lines_of(one)
    ]
    return (_explaining(fit, [fault, *together]) if together else ()) or _explaining(fit, [fault])


def _ratios(fit: Fit, faults: Sequence[Gain]) -> list[str]:
    patch = fit.model.patch
    return sorted({text for line in patch.lines_of(*faults) for text in patch.lines[line][0].ratios})


def _explaining(fit: Fit, faults: Sequence[Gain]) -> tuple[WrongRatio, ...]:
    """A test of nested models, on the uncorrected readings: with the ratio free, the faults add nothing."""
    patch, others = fit.model.patch, [one for one in fit.free if one not in faults]
    if not (ratios := _ratios(fit, faults)):
        return ()
    model = Model(patch, fit.model.windows, others)
    signatures = [*(_signature(model, text, faults[0]) for text in ratios), *map(model.signature, faults)]
    columns = [model.observations, *(_flat(model, one, faults[0]) for one in signatures)]
    whitened = Fit(model, fit.noise, others, fit.wander).filter.whiten(np.stack(columns, axis=-1))
    errors, by_ratio, by_fault = np.split(whitened, [1, 1 + len(ratios)], axis=1)
    found = []
    for number, text in enumerate(ratios):
        explained, (miss,) = _fitted(by_ratio[:, [number]], errors[:, 0])
        most, _ = _fitted(np.column_stack([by_ratio[:, number], by_fault]), errors[:, 0])
        # The sides differ by the share `miss` of their mean.
        if explained > max((1 - _SHARE) * most - _MARGIN, most / 2) and abs(miss) < 2:
            found.append(WrongRatio(text, float(2 * miss / (2 - miss)), len(faults)))
    return tuple(sorted(found, key=lambda one: abs(one.excess)))


def _signature(model: Model, ratio: str, fault: Gain) -> Array:
    """What a ratio adds to the observations while a fault lasts. It misses by a share of what passes."""
    patch = model.patch
    # A storage load that the rows leave out is zero.
    values, profile = (
        defaultdict(lambda: np.zeros(1), patch.values(model.filled)),
        fault.profile(patch.length),
    )
    effects = np.zeros(model.weights.shape)
    for line, row in enumerate(patch.rows):
        if ratio in row.ratios:
            with np.errstate(all="ignore"):
                passing = row.ratios[ratio].evaluate(values) / model.sizes[:, line]
            effects[:, line] = profile * np.nan_to_num(passing, posinf=0, neginf=0)
    return model.windows.sums(model.weights * effects)


def _flat(model: Model, signature: Array, fault: Gain) -> Array:
    """Even over a fault's period. Its ups and downs hold the readings' scatter, and would explain that."""
    base = model.windows.sums(model.weights * fault.profile(model.patch.length)[:, None])
    return np.asarray(base * signature.sum(axis=0) / np.maximum(base.sum(axis=0), 1e-300))


def _fitted(signatures: Array, errors: Array) -> tuple[float, Array]:
    """The chi-square that they explain, and their amounts."""
    amounts = np.linalg.lstsq(signatures, errors, rcond=1e-6)[0]
    return float(errors @ signatures @ amounts), amounts.astype(float)
