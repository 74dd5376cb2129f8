import datetime
import math
from pathlib import Path

import pytest
import yaml

import plantgraph as pg
from plantgraph.layout.service import idle_streams, in_service

FIXTURE = Path(__file__).parent / "layout_events.yaml"
PLANT = pg.load_plant(FIXTURE)


def day(text):
    return (datetime.date.fromisoformat(text) - datetime.date(1970, 1, 1)).days


def test_the_logbook_is_read_with_whole_days_and_open_ends():
    assert [(one.kind, one.names, one.start, one.stop, one.amount) for one in PLANT.events] == [
        ("idle", ("line3",), day("2025-06-01"), day("2025-10-01"), None),
        ("volume", ("line1",), day("2025-06-01"), math.inf, 600),
        ("calibrated", ("total.Q",), day("2025-06-16"), day("2025-06-17"), None),
        ("known", ("total.Q",), -math.inf, day("2025-04-01"), -0.1),
        ("ignore", ("a.Q", "total.Q"), day("2025-08-01"), day("2025-08-10"), None),
    ]
    assert PLANT.sensors["total.Q"].controlled and not PLANT.sensors["a.Q"].controlled
    assert [PLANT.variables[name].accuracy for name in ("total.Q", "a.Q")] == [0.01, 0.02]


def test_a_dict_with_date_objects_gives_the_same_events():
    events = pg.load_plant(yaml.safe_load(FIXTURE.read_text("utf-8"))).events
    assert [(one.start, one.stop) for one in events] == [(one.start, one.stop) for one in PLANT.events]


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"idle": "lin3"}, 'Did you mean "line3"'),
        ({"from": "01.06.2025", "idle": "c"}, "as in 2025-06-01"),
        ({"from": "2025-02-30", "idle": "c"}, "no day of the calendar"),
        ({"from": "2025-06-02", "to": "2025-06-01", "idle": "c"}, "ends before it starts"),
        ({"from": 3, "to": "2025-06-01", "idle": "c"}, "a date at one end"),
        ({"calibrated": "a.Q"}, 'needs the "date"'),
        ({"known": "b.Q"}, "not a sensor"),
        ({"known": "a.Q", "bias": 0.1}, "in per cent"),
        ({"idle": "c", "ignore": "a.Q"}, "exactly one of"),
        ({"idle": "c", "bias": "3%"}, 'does not go with "idle"'),
        ({"unit": "line2", "volume": 5}, 'no fixed "volume"'),
    ],
)
def test_a_wrong_event_is_refused_with_its_remedy(event, words):
    with pytest.raises(pg.PlantgraphError, match=words):
        pg.load_plant(yaml.safe_load(FIXTURE.read_text("utf-8")) | {"events": [event]})


def test_an_idle_stream_stills_what_it_alone_feeds_but_not_a_tank():
    assert idle_streams(PLANT, ["c"]) == {"c", "c_out"}
    assert idle_streams(PLANT, ["a"]) == {"a"}


def test_a_share_of_the_total_is_suspended_and_a_proportion_between_lines_stays():
    assert [ratio.text for ratio in in_service(PLANT, ["line3"]).ratios] == ["b.Q = a.Q"]
    assert in_service(PLANT, ["line2"]).ratios == ()


def test_the_logbook_holds_shapes_and_causes():
    events = pg.load_plant(FIXTURE.with_name("layout_causes.yaml")).events
    assert [(event.names, event.shape, event.cause, event.amount) for event in events] == [
        (("feed.Q",), "drift", None, 0.2),
        (("sludge.Q",), "stuck", None, None),
        (("feed.TSS", "settled.TSS"), None, "swap", None),
        (("settler",), None, "stream", None),
    ]
