"""A plant's operating point, for the commands that need only a layout but can use data."""

from typing import TYPE_CHECKING

from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import Plant

if TYPE_CHECKING:
    from plantgraph.data.read import Data


def operating(plant: Plant, data: "Data | None") -> tuple[Plant, tuple[str, ...]]:
    """With typical values and errors taken from the data, or else from the files that the layout lists."""
    return as_checked(plant, data)[:2]


def as_checked(plant: Plant, data: "Data | None") -> tuple[Plant, tuple[str, ...], dict[str, float]]:
    """As `operating`, and the detectable biases that `check` gives on the data.

    These commands can do without data, so listed files that cannot be read only get a note.
    """
    if data is None and not plant.data.files:
        return plant, (), {}
    from plantgraph.api.read import read_measurements
    from plantgraph.diagnosis.calibration import calibrated

    try:
        measurements = read_measurements(plant, data, needed=())
    except PlantgraphError as error:
        if data is not None:
            raise
        return plant, (f"The listed data is not used. {error}",), {}
    note = "Typical values and errors come from the data."
    plant, biases = calibrated(plant, measurements)
    return plant, (note, *measurements.notes), biases
