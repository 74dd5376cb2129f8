"""The design calculator for CUSUM charts."""

from plantgraph.control_charts.run_length import CusumDesign, design


def cusum(k: float = 0.5, arl: float = 370.0) -> CusumDesign:
    """The limit h of a two-sided chart that gives a false signal every `arl` samples, and its run lengths.

    >>> round(cusum(k=0.5, arl=370).h, 2)
    4.77
    """
    return design(float(k), float(arl))
