"""Unlisted streams as an explanation of what was taken for sensor faults."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from plantgraph.diagnosis.fit import Fit
from plantgraph.diagnosis.results import Leak
from plantgraph.diagnosis.shapes import Gain, coincide
from plantgraph.numerics.arrays import Array

# How a leak varies from day to day is not known, so it may fit a little worse than a sensor.
_MARGIN, _SHARE = 5.0, 0.1


def leaks(fit: Fit, fault: Gain) -> tuple[Leak, ...]:
    """Those that explain a fault together with all that share its period or, failing that, alone.

    A fault on top of another of its sensor is only their difference, which is no stream.
    """
    if any(one.sensor == fault.sensor and one.start < fault.start < one.stop for one in fit.free):
        return ()
    together = [one for one in fit.free if one.sensor != fault.sensor and coincide(one, fault)]
    return (_explaining(fit, [fault, *together]) if together else ()) or _explaining(fit, [fault])


def _explaining(fit: Fit, faults: Sequence[Gain]) -> tuple[Leak, ...]:
    """A leak is a share of what passes, and enters the balances of its substance around its unit."""
    model, patch = fit.model, fit.model.patch
    others = [one for one in fit.free if one not in faults]
    filled = patch.filled(patch.readings(others), model.windows)
    terms, values = patch.terms(filled), patch.values(filled)
    sizes, profile = model.sizes_of(terms), faults[0].profile(patch.length)
    near = {unit for line in patch.lines_of(*faults) for unit in patch.lines[line][0].equation.units}
    effects: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(model.weights.shape))
    patterns: dict[tuple[str, str], Array] = {}
    for line, equation in enumerate(row.equation for row in patch.rows):
        for unit in near.intersection(equation.units) if equation.in_loads else ():
            with np.errstate(all="ignore"):
                per_amount = np.nan_to_num(
                    equation.scale.evaluate(values) / sizes[:, line], posinf=0, neginf=0
                )
            used = (per_amount != 0) & (model.weights[:, line] > 0) & (profile > 0)
            if used.any():
                passing = np.divide(used, np.abs(per_amount), out=0 * profile, where=used)
                pattern = patterns.setdefault(
                    (unit, equation.substance), profile * passing / passing[used].mean()
                )
                effects[unit, equation.substance][:, line] = model.weights[:, line] * per_amount * pattern
    if not effects:
        return ()
    keys = sorted(effects)
    columns = [
        model.observed(terms)[0],
        model.observations,
        *(model.windows.sums(effects[key]) for key in keys),
    ]
    given, left, *signatures = (
        Fit(model, fit.noise, others, fit.wander).filter.whiten(np.stack(columns, axis=-1)).T
    )
    by_sensors, found = given @ given - left @ left, []
    for unit in sorted({unit for unit, _ in keys}):
        own = {key[1]: signature for key, signature in zip(keys, signatures, strict=True) if key[0] == unit}
        explained, amounts = _best_leak(np.column_stack(list(own.values())), given)
        if explained > max((1 - _SHARE) * by_sensors - _MARGIN, by_sensors / 2):
            sized = {name: float(amount) for name, amount in zip(own, amounts, strict=True) if amount}
            found.append((explained, Leak(unit, sized, len(faults))))
    return tuple(leak for _, leak in sorted(found, key=lambda pair: -round(pair[0], 1)))


def _best_leak(signatures: Array, errors: Array) -> tuple[float, Array]:
    """The chi-square explained by amounts that all leave or all enter, and these amounts.

    The substance that fits least is dropped until each that remains is clearly needed.
    """
    information, score = signatures.T @ signatures, errors @ signatures
    information += np.diag(1e-6 * np.diag(information) + 1e-300)
    best = 0.0, np.zeros(len(score))
    for sign in (1, -1):
        kept = list(range(len(score)))
        while kept:
            covariance = np.linalg.inv(information[np.ix_(kept, kept)])
            amounts = covariance @ score[kept]
            clarity = sign * amounts / np.sqrt(np.diag(covariance))
            if clarity.min() > 2:
                if amounts @ score[kept] > best[0]:
                    best = float(amounts @ score[kept]), np.bincount(kept, amounts, len(score)).astype(float)
                break
            del kept[int(clarity.argmin())]
    return best
