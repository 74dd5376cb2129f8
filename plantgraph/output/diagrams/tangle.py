"""How tangled a drawing is. Graphviz finds a local optimum only, so the best of a few tries is tidier."""

import numpy as np

from plantgraph.output.diagrams.rendering import render

# A crossing, and an inch of width, are as bad as this many inches of line.
_CROSSING, _WIDTH = 2.5, 1.5
_TIMES = np.array([0.01, 0.33, 0.67, 0.99])[:, None]
_BEZIER = np.hstack(
    [(1 - _TIMES) ** 3, 3 * _TIMES * (1 - _TIMES) ** 2, 3 * _TIMES**2 * (1 - _TIMES), _TIMES**3]
)


def tangle(dot: str) -> float:
    """The length of all lines in inches, a penalty for each crossing, and the width, which shrinks labels."""
    pieces, (size, *lines) = [], render(dot, "plain").splitlines()
    for line in lines:
        words = line.split()
        if words[:1] == [b"edge"] and words[-2] != b"invis":
            points = np.array(words[4 : 4 + 2 * int(words[3])], dtype=float).view(complex)
            path = np.concatenate([_BEZIER @ points[at : at + 4] for at in range(0, len(points) - 1, 3)])
            pieces.append(np.column_stack([path[:-1], path[1:]]))
    if not pieces:
        return 0.0
    start, end = np.concatenate(pieces).T
    along = np.conj(end - start)[:, None]
    straddles = (along * (start - start[:, None])).imag * (along * (end - start[:, None])).imag < -1e-12
    crossings = (straddles & straddles.T).sum() / 2
    return float(np.abs(along).sum() + _CROSSING * crossings + _WIDTH * float(size.split()[2]))
