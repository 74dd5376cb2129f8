import pytest

import plantgraph


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file."""

    def save(content, name="export.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(saved):
    """The measurements of a stream `feed`, from the columns Q and, if asked for, COD."""

    def measurements(*sources, q=None, cod=None, data=None, **options):
        measured = {"Q": {"column": "Q", **(q or {})}}
        if cod is not None:
            measured["COD"] = {"column": "COD", **cod}
        layout = {
            "compounds": ["COD"],
            "units": ["tank"],
            "streams": {"feed": {"to": "tank", "measured": measured}, "out": {"from": "tank"}},
            "data": data or {},
        }
        files = [
            saved(one, f"export{number}.csv") if isinstance(one, str | bytes) else one
            for number, one in enumerate(sources, start=1)
        ]
        return plantgraph.read_measurements(plantgraph.load_plant(layout), files, **options)

    return measurements


@pytest.fixture
def flows(read):
    """The flows that are not missing by their times, and the notes as one text."""

    def known(*sources, **options):
        found = read(*sources, **options)
        pairs = zip(found.times(), found.series("feed.Q").tolist(), strict=True)
        return {time: round(value, 6) for time, value in pairs if value == value}, "\n".join(found.notes)

    return known
