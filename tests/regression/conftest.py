import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def sludge():
    """Three years of daily solids, and a weekly COD from given coefficients with normal scatter."""

    def generate(vss=1.42, nvss=0.0, intercept=0.0, sin=0.0, cos=0.0, trend=0.0, noise=600.0, seed=0):
        random = np.random.default_rng(seed)
        days = np.arange(1096)
        years = days / 365.25
        volatile, rest = random.normal(20_000, 3000, len(days)), random.normal(9000, 2000, len(days))
        season = sin * np.sin(2 * np.pi * years) + cos * np.cos(2 * np.pi * years)
        truth = vss * volatile + nvss * rest + intercept + season + trend * years
        measured = truth + random.normal(0, noise, len(days))
        return pd.DataFrame(
            {
                "Date": pd.date_range("2021-01-01", periods=len(days)),
                "VSS": volatile,
                "TSS": volatile + rest,
                "COD": np.where(days % 7 == 0, measured, np.nan),
                "daily": measured,
            }
        )

    return generate
