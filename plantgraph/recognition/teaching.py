"""Teaching: a model from one normal record and one record of each malfunction."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
from numpy.fft import irfft, rfft

from plantgraph.errors import PlantgraphError, shortened
from plantgraph.numerics.arrays import Array
from plantgraph.prose import counted
from plantgraph.recognition.comparison import SignatureFit, compare, fit
from plantgraph.recognition.model import (
    MAX_MAGNITUDE,
    MAX_MALFUNCTIONS,
    MAX_STATES,
    MAX_VALUES,
    MIN_ROWS,
    NORMAL,
    UNKNOWN,
    TaughtModel,
    state_scales,
)
from plantgraph.recognition.noise import white_noise
from plantgraph.recognition.records import ProcessRecord, aligned, resampled, span, without_spikes

# Two signatures cannot be told apart if, beyond noise, they differ by less than this share.
_ALIKE = 0.05


def teach_model(
    normal: ProcessRecord, faults: Mapping[str, ProcessRecord]
) -> tuple[TaughtModel, tuple[str, ...]]:
    """The model, and a note on everything that was left out of the records or filled in."""
    _require_names_and_states(normal, faults)
    records = [
        aligned(record, normal.states, normal.times, normal.dated, "the normal record")
        for record in (normal, *faults.values())
    ]
    times = _common_window(records)
    gaps = [note for record in records for note in _resampling_notes(record, times)]
    records = [
        without_spikes(
            taught,
            [resampled(other.times, other.values, taught.times) for other in records if other is not taught],
        )
        for taught in records
    ]
    notes = [*(note for record in records for note in record.notes), *gaps]
    base, *others = (resampled(record.times, record.values, times) for record in records)
    signatures = np.array(others) - base
    noise = _noise(base, signatures)
    scales = state_scales(base, signatures)
    scaled, spread = signatures / scales, np.sqrt(noise[0] ** 2 + noise[1:] ** 2) / scales
    onset = _onset(scaled, spread)
    A, B, _ = linear_model(scaled[:, onset:], _smoothing(len(times) - onset, spread))
    step = np.ptp(times) / (len(times) - 1)
    A, B = A * scales[:, None] / scales / step, B * scales[:, None] / step
    if max(np.abs(A).max(), np.abs(B).max()) > MAX_MAGNITUDE:
        raise PlantgraphError(f"{normal.source}: its columns differ too much in size. Use other units.")
    model = TaughtModel(
        normal.states, tuple(faults), A, B, times, normal.dated, onset, base, signatures, noise
    )
    return model, tuple(notes)


def linear_model(deviations: Array, smoothing: int = 1, onset: int = 0) -> tuple[Array, Array, float]:
    """A and B per time step by least squares (the paper's equation 6), and the mean square that is left.

    The model is integrated over two steps by Simpson's rule. Both sides are then averaged over `smoothing`
    rows, which leaves a linear equation true and keeps noise from drawing A towards zero.
    """
    count, rows, states = deviations.shape
    inputs = np.eye(count)[:, None] * np.clip((np.arange(1, rows - 1) - onset + 1) / 2, 0, 1)[:, None]
    slopes = (deviations[:, 2:] - deviations[:, :-2]) / 2
    means = (deviations[:, 2:] + 4 * deviations[:, 1:-1] + deviations[:, :-2]) / 6
    both = np.concatenate([slopes, means, inputs], axis=2)
    if smoothing > 1:
        window = np.hanning(smoothing + 2)[1:-1]
        length = both.shape[1]
        circular = irfft(rfft(both, axis=1) * rfft(window / window.sum(), length)[:, None], length, axis=1)
        both = circular[:, smoothing - 1 :]
    left, right = np.split(both.reshape(-1, both.shape[2]), [states], axis=1)
    solution = np.linalg.lstsq(right, left, rcond=1e-7)[0]
    return solution[:states].T, solution[states:].T, float(np.mean((left - right @ solution) ** 2))


def doubts(model: TaughtModel) -> Iterator[str]:
    """A warning for each malfunction that looks normal, and for each pair that cannot be told apart."""
    scales = state_scales(model.normal, model.signatures)
    names = [f'"{shortened(name)}"' for name in model.malfunctions]

    def explained(target: int, by: int, malfunctions: list[int]) -> SignatureFit:
        noise = model.noise[[0, by + 1]]
        return fit(compare(model.signatures[target], model.signatures[[by]], noise, scales), malfunctions)

    visible = []
    for number, name in enumerate(names):
        noise = np.array([model.noise[0], 0 * model.noise[0]])
        if fit(compare(model.signatures[number], 0 * model.signatures[:1], noise, scales), []).excess > 0:
            visible.append(number)
        else:
            yield (
                f"{name} cannot be told apart from normal operation: its record differs by no more than "
                "noise. Check the file, or record a state that this malfunction moves."
            )
    for first, second in combinations(visible, 2):
        pair_fit = explained(first, second, [0])
        size = pair_fit.sizes[0]
        if size > 0 and pair_fit.excess <= (_ALIKE * size) ** 2 * pair_fit.strengths[0]:
            pair = f"{names[first]} and {names[second]}"
            finding = f"{pair} cannot be told apart: they move the states alike."
            if not 0.8 < size < 1.25:
                factor = max(size, 1 / size)
                finding = (
                    f"{pair} are alike, and cannot be told apart except by size (a factor of {factor:.2g})."
                )
            yield f"{finding} Record a state on which they differ, or teach them as one."


def _require_names_and_states(normal: ProcessRecord, faults: Mapping[str, ProcessRecord]) -> None:
    if not 0 < len(faults) <= MAX_MALFUNCTIONS:
        raise PlantgraphError(f"Teaching needs 1 to {MAX_MALFUNCTIONS} malfunctions, each with a record.")
    for name in faults:
        if not isinstance(name, str) or not name.strip() or name.casefold() in (NORMAL, UNKNOWN):
            raise PlantgraphError(
                f'A malfunction cannot be called "{shortened(str(name))}". Give it a name other than '
                f'"{NORMAL}" and "{UNKNOWN}", which are answers of their own.'
            )
    if not 0 < len(normal.states) <= MAX_STATES:
        raise PlantgraphError(
            f"{normal.source}: it has {counted(len(normal.states), 'column')} of numbers beside the time. "
            f"Give 1 to {MAX_STATES}, one for each state."
        )


def _common_window(records: list[ProcessRecord]) -> Array:
    """The times of the coarsest record, within the span that all of them cover."""
    coarsest = max(records, key=lambda record: float(f"{record.step:.3g}"))
    late, early = (
        max(records, key=lambda record: record.times[0]),
        min(records, key=lambda record: record.times[-1]),
    )
    slack = 0.05 * coarsest.step
    times = coarsest.times[
        (coarsest.times >= late.times[0] - slack) & (coarsest.times <= early.times[-1] + slack)
    ]
    if len(times) < MIN_ROWS:
        raise PlantgraphError(
            f"{late.source}: its time span, {span(late.times, late.dated)}, shares fewer than {MIN_ROWS} "
            f"rows with that of {early.source}, {span(early.times, early.dated)}. Record all over one span."
        )
    if len(times) * len(coarsest.states) * len(records) > MAX_VALUES:
        raise PlantgraphError(
            f"{records[0].source}: together the records have more than the limit of {MAX_VALUES:,} values. "
            "Use a shorter span, a longer time step or fewer states."
        )
    return np.asarray(times)


def _resampling_notes(record: ProcessRecord, times: Array) -> Iterator[str]:
    if len(record.times) != len(times):
        yield (
            f"{record.source}: read at the {len(times):,} times that all records cover, "
            f"{span(times, record.dated)}; it has {len(record.times):,}."
        )
    if gaps := int(np.isnan(record.values).sum()):
        yield f"{record.source}: {gaps:,} of {record.values.size:,} values were missing, and interpolated."


def _noise(normal: Array, signatures: Array) -> Array:
    """The noise of each record and state, as the smaller of two estimates.

    A quick cycle of the plant looks like noise in one record, but cancels in the difference of two.
    """
    of_differences = np.array([white_noise(signature) for signature in signatures])
    of_normal = np.minimum(white_noise(normal), of_differences.min(axis=0))
    of_records = np.array([white_noise(normal + signature) for signature in signatures])
    return np.vstack([of_normal, np.minimum(of_records, of_differences)])


def _smoothing(rows: int, spread: Array) -> int:
    """The number of rows to average: 1 without noise, and up to a quarter of the window with much noise."""
    return max(1, min(round(rows * float(np.sqrt(spread.mean())) / 2), rows // 4))


def _onset(signatures: Array, spread: Array) -> int:
    """The row at which the malfunctions begin, if the records open with normal operation."""
    rows = signatures.shape[1]
    width = max(1, rows // 20)
    blocks = signatures[:, : rows // width * width].reshape(len(signatures), -1, width, signatures.shape[2])
    moved = (np.abs(blocks.mean(axis=2)) > 4.5 * spread[:, None] / np.sqrt(width) + 1e-6).any(axis=(0, 2))
    latest = min((int(np.argmax(moved)) + 1) * width, rows - MIN_ROWS)
    still = np.abs(signatures).max(axis=(0, 2)) < 1e-6
    if still[0]:
        return max(0, min(int(np.argmin(still)) - 1, rows - MIN_ROWS))
    if latest <= 2 * width:
        return 0
    smoothing = _smoothing(rows, spread)
    # In noise, the onset is the row from which the linear model fits best, if it clearly beats the first row.
    rows_tried = np.unique(np.linspace(0, latest, 30).astype(int))
    misfit = {int(row): linear_model(signatures, smoothing, row)[2] for row in rows_tried}
    best = min(misfit, key=misfit.__getitem__)
    return best if misfit[best] < 0.8 * misfit[0] else 0
