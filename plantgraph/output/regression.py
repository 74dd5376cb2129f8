"""The text of `regress`."""

from collections.abc import Sequence

from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.prose import counted, figure, listed, percent, time_text
from plantgraph.regression.filling import MODEL_WORDS
from plantgraph.regression.fits import RegressionFit
from plantgraph.regression.sampling import TOLERATED_GROWTH, Thinning
from plantgraph.regression.study import Regressions, Study, displayed

# The widest 2σ/µ that the thesis calls acceptable.
ACCEPTABLE_SPREAD = 0.25
_IN_FULL, _MOST_ROWS = 2, 12
_LEGEND = (
    "R² is the share of the variation that the fit explains. 95 % of the samples lie within ±2σ/µ of it."
)
_TERMS = {"sin": " sin(2π t)", "cos": " cos(2π t)", "trend": " t", "intercept": ""}


def regressions_text(result: Regressions, everything: bool = False) -> str:
    result = displayed(result)
    if everything or len(result.studies) <= _IN_FULL:
        times = result.data.times()
        return sections(*(_study_text(study, times[study.first_sample]) for study in result.studies), _LEGEND)
    good = sum(study.related and study.chosen.spread <= ACCEPTABLE_SPREAD for study in result.studies)
    best = sorted(result.studies, key=lambda study: (not study.related, study.chosen.spread))[:_MOST_ROWS]
    header = ["Variable", "Solids", "Model", "Samples", "R²", "2σ/µ", "Sampling that would do"]
    only_best = f" The {len(best)} best fits:" if len(best) < len(result.studies) else ""
    return sections(
        f"{good} of {len(result.studies)} concentrations follow from their solids to within "
        f"±{percent(ACCEPTABLE_SPREAD)}.{only_best}",
        table(header, map(_overview_row, best), right=(3, 4, 5)),
        f"{_LEGEND}\n--variable NAME gives the formula and the other models, and --all does so for each.",
    )


def _formula(name: str, fit: RegressionFit) -> str:
    terms = [
        f"{'-' if size < 0 else '+'} {figure(abs(size))}"
        + (f" × {term}" if term in fit.solids else _TERMS[term])
        for term, size in zip(fit.terms, fit.coefficients, strict=True)
    ]
    return f"{name} = {' '.join(terms).removeprefix('+ ')}"


def _overview_row(study: Study) -> list[str]:
    fit = study.chosen
    enough = [result.interval for result in study.sampling if result.enough]
    figures = [f"{len(fit.samples.days):,}", f"{fit.r_squared:z.2f}", percent(fit.spread, 1)]
    return [
        study.variable,
        ", ".join(fit.solids),
        MODEL_WORDS[fit.model],
        *figures,
        (enough or ["as now"])[-1] if study.related else "-",
    ]


def _study_text(study: Study, first_sample: str | float) -> str:
    fit, series = study.chosen, study.series
    remarks = [
        f"in {study.unit}" if study.unit else "",
        f"t in years since {time_text(first_sample)}" if fit.model == "seasonal" else "",
    ]
    lines = [f"It fills in {counted(int(series.filled.sum()), 'day')}. {series.extrapolation()}".rstrip()]
    if fit.spread > ACCEPTABLE_SPREAD:
        lines.append("That is a wide scatter: a balance with these values will show only large faults.")
    if study.better:
        lines.append(
            f"The layout's solids are used, but {listed(study.better.solids)} would do, "
            f"to within ±{percent(study.better.spread)}."
        )
    rows = [
        [
            ", ".join(candidate.solids),
            MODEL_WORDS[candidate.model],
            f"{candidate.r_squared:z.3f}",
            f"{candidate.aic:.1f}",
            percent(candidate.spread, 1),
            "chosen" if candidate is fit else "",
        ]
        for candidate in study.fits
    ]
    return sections(
        paragraph(study.sentence())
        + "\n"
        + paragraph(", ".join(filter(None, [_formula(study.variable, fit), *remarks])), "  "),
        paragraph("\n".join([*lines, _sampling_text(study.sampling)])),
        table(["Solids", "Model", "R²", "AIC", "2σ/µ", ""], rows, right=(2, 3, 4)),
    )


def _sampling_text(results: Sequence[Thinning]) -> str:
    tried = [result for result in results if result.risk is not None]
    if not tried:
        return "The samples are too far apart to try fewer."
    good, bad = (
        [thinning.interval for thinning in tried if thinning.enough is verdict] for verdict in (True, False)
    )
    if good:
        verdict = f"{listed(good)} samples would do" + (f", but not {listed(bad)} ones" if bad else "")
    else:
        verdict = f"{listed(bad, 'or')} samples would not do"
    risks = listed(
        f"{percent(thinning.risk or 0)} with {thinning.samples} {thinning.interval}" for thinning in tried
    )
    growth = percent(TOLERATED_GROWTH)
    return (
        f"{verdict.capitalize()}. The chance that the scatter grows by more than {growth} is {risks} samples."
    )
