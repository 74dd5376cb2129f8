from random import Random

import pytest

from plantgraph.structure.equal_lines import Network, NetworkLink, equal_lines


def network(links, order=list):
    """Each link is "source target", and "-" is outside."""
    pairs = [link.split() for link in links.split(",")]
    units = order(dict.fromkeys(end for pair in pairs for end in pair if end != "-"))
    return Network(dict.fromkeys(units), {f"s{n}": NetworkLink(*pair, None) for n, pair in enumerate(pairs)})


def units_of(links, order=list):
    return [[" ".join(line.units) for line in lines] for lines in equal_lines(network(links, order))]


def test_a_line_that_differs_stands_apart():
    lines = ", ".join(f"in a{n}, a{n} b{n}, b{n} a{n}, b{n} out" for n in "123")
    assert units_of(lines) == [["a1 b1", "a2 b2", "a3 b3"]]
    assert units_of(f"{lines}, - b2") == [["a1 b1", "a3 b3"]]


def test_lines_that_are_tied_together_cannot_be_swapped_singly():
    assert units_of("in a, in b, in c, a b, b c, c a") == []


def test_equal_colours_do_not_make_equal_lines():
    """Rings of six with chords of different lengths look the same from each unit."""

    def ring(name, chord):
        return ", ".join(f"{name}{n} {name}{(n + step) % 6}" for n in range(6) for step in (1, chord))

    assert units_of(f"{ring('a', 2)}, {ring('b', 3)}") == []
    assert len(units_of(f"{ring('a', 2)}, {ring('b', 2)}")) == 1


@pytest.mark.parametrize("seed", range(20))
def test_swapping_two_lines_changes_nothing_whatever_the_order(seed):
    random = Random(seed)
    line = "in hN, hN aN, hN bN, aN cN, bN dN, cN out, dN out"
    links = ", ".join(line.replace("N", n) for n in "123")
    plant = network(links, lambda units: random.sample(list(units), len(units)))
    ((first, *others),) = equal_lines(plant)
    assert len(others) == 2 and len(equal_lines(plant.within(first))[0]) == 2
    for other in others:
        counterpart = dict(zip(first.units, other.units, strict=True))
        for stream, twin in zip(first.streams, other.streams, strict=True):
            assert (
                tuple(counterpart.get(end, end) for end in plant.links[stream][:2]) == plant.links[twin][:2]
            )
