"""The diagnosis is replaced by a script, to give the watch the mornings on which it wavers."""

from dataclasses import replace

import pytest

import plantgraph as pg
from plantgraph.watch import morning


def fault(start, end=None, *, chi_square=100.0, shape="gain", **biases):
    """Without an `end` it is current. The first suspect is the likeliest."""
    chances = [1.0] if len(biases) == 1 else [0.6, 0.4]
    suspects = tuple(
        pg.Suspect(f"{name}.Q", bias, (bias - 0.02, bias + 0.02), shape, start, end, None, chance, bias)
        for (name, bias), chance in zip(biases.items(), chances, strict=True)
    )
    causes = tuple(
        pg.LikelyCause(
            "sensor", (s.variable,), None, shape, s.probability, start, end or start, "", "", "Look."
        )
        for s in suspects
    )
    return pg.Fault(start, end, suspects, end is None, (start, start), chi_square, (), (), (), causes=causes)


@pytest.fixture
def replay(job, monkeypatch):
    """The script has each morning's faults. A chi-square of x shows at false-alarm rates above 1 / x²."""
    clean, script, rates = pg.check(job.layout, job.data[:100]), {}, []

    def checked(plant, shown, daily, settings):
        times = daily.times()
        rates.append(settings.false_alarm_rate)
        clear = [f for f in script[times[-1]] if settings.false_alarm_rate * f.chi_square**2 >= 1]
        faults = tuple(replace(f, end=f.end or times[-1], balances=balances(f)) for f in clear)
        sensors = tuple(replace(sensor, checked_until=times[-1]) for sensor in clean.sensors)
        return replace(clean, plant=plant, faults=faults, time=tuple(times), sensors=sensors)

    def balances(finding):
        return tuple(b.id for b in clean.balances if finding.suspects[0].variable in b.variables)

    def run(mornings):
        script.update(mornings)
        return [(day, alert.id, alert.status) for day in mornings for alert in job.run(day).news]

    monkeypatch.setattr(morning, "checked", checked)
    run.rates = rates
    return run


def test_it_takes_more_to_raise_an_alert_than_to_keep_it(replay):
    weak, strong = [fault(100, a=0.1, chi_square=5)], [fault(100, a=0.1)]
    assert replay({125: weak, 126: strong} | dict.fromkeys(range(127, 190, 5), weak)) == [(126, 1, "new")]


def test_the_longer_a_fault_took_to_show_the_clearer_it_must_be(replay):
    mornings = {200: [fault(100, a=0.1, chi_square=50)], 201: [fault(195, b=0.1, chi_square=5)]}
    assert replay(mornings) == [(201, 1, "new")]


def test_a_told_fault_that_is_cut_up_anew_is_no_news(replay):
    mornings = {103: [fault(100, a=0.1)], 104: [fault(100, a=0.1), fault(80, 99, a=0.05)]}
    assert replay(mornings) == [(103, 1, "new")]


def test_a_fault_the_other_way_after_a_repair_has_to_be_very_clear(replay):
    old = fault(100, 130, a=0.2)
    mornings = {110: [fault(100, a=0.2)], 138: [old]}
    mornings |= {139 + n: [old, fault(131, a=-0.05, chi_square=x)] for n, x in enumerate((20, 200))}
    assert replay(mornings) == [(110, 1, "new"), (138, 1, "ended"), (140, 2, "new")]


def test_one_wild_day_is_no_news(replay):
    assert replay({120: [fault(120, 120, a=8.0)], 121: [fault(120, 121, a=8.0)]}) == [(121, 1, "new")]


def test_a_slow_drift_takes_more_than_a_step(replay):
    mornings = {150 + n: [fault(100, a=0.1, shape="drift", chi_square=x)] for n, x in enumerate((50, 200))}
    assert replay(mornings) == [(151, 1, "new")]


def test_a_fault_that_comes_and_goes_is_one_alert(replay):
    mornings = {day: [fault(100 + day % 3, a=0.1)] * (day % 20 < 2) for day in range(120, 200)}
    assert replay(mornings) == [(120, 1, "new")]


def test_a_fault_that_stays_away_is_withdrawn_after_four_weeks_of_runs(replay):
    mornings = {120: [fault(100, a=0.1)]} | {day: [] for day in range(150, 180)}
    assert replay(mornings) == [(120, 1, "new"), (171, 1, "ended")]


def test_the_id_stays_while_suspects_and_dates_change(replay, job):
    mornings = {
        110: [fault(100, a=0.1, b=-0.1)],
        111: [fault(60, b=-0.1, a=0.1, shape="drift")],
        112: [fault(102, b=-0.1)],
        113: [fault(101, a=0.1)],
    }
    assert replay(mornings) == [(110, 1, "new")]
    (alert,) = job.run(113).alerts
    assert (alert.since, alert.suspects) == (101, (pg.AlertSuspect("a.Q", 0.1),))


def test_a_look_alike_that_fails_later_is_another_alert(replay):
    first = fault(100, a=0.1, b=-0.1)
    mornings = {110: [first], 150: [fault(140, b=-0.2, a=0.3), first]}
    assert replay(mornings) == [(110, 1, "new"), (150, 2, "new")]


def test_steps_of_one_sensor_are_one_alert(replay, job):
    steps = [fault(130, a=0.2), fault(100, 129, a=0.1)]
    assert replay({90: [], 140: steps, 160: steps}) == [(140, 1, "new")]
    (alert,) = job.run(160).alerts
    assert (alert.since, alert.suspects[0].bias) == (100, 0.2) and "first went wrong on day 100" in alert.text


def test_an_end_must_hold_for_a_week(replay):
    on, off = [fault(100, a=0.1)], [fault(100, 130, a=0.1)]
    mornings = {120: on, 133: off, 134: on, 136: off, 137: off, 138: on, 139: off, 150: off}
    assert replay(mornings) == [(120, 1, "new"), (137, 1, "ended")]


def test_a_fault_that_was_called_over_too_soon_is_news_again(replay):
    on, off = [fault(100, a=0.1)], [fault(100, 130, a=0.1)]
    assert replay({120: on, 140: off, 150: on, 151: on}) == [
        (120, 1, "new"),
        (140, 1, "ended"),
        (150, 1, "new"),
    ]


def test_a_step_is_the_same_when_the_time_before_it_gets_the_blame(replay):
    mornings = {120: [fault(100, a=0.1)]} | {day: [fault(1, 99, a=-0.09)] for day in range(121, 180, 5)}
    assert replay(mornings) == [(120, 1, "new")]


def test_a_step_back_is_a_repair_and_no_fault(replay):
    mornings = {120: [fault(100, a=0.1)]} | {day: [fault(200, a=-0.09)] for day in (203, 210, 230)}
    assert replay(mornings) == [(120, 1, "new"), (210, 1, "ended")]


def test_an_old_fault_that_turns_up_is_no_news(replay):
    assert replay({50: [], 200: [], 201: [fault(100, 130, a=0.1)]}) == []


def test_a_fault_beyond_doubt_takes_no_second_check(replay):
    assert replay({200: [fault(100, a=0.3, chi_square=500)]}) == [(200, 1, "new")]
    assert replay.rates == [0.05]


def test_an_end_that_is_moved_back_by_months_must_hold_for_four_weeks(replay):
    on, off = [fault(100, a=0.1)], [fault(100, 130, a=0.1)]
    mornings = {200: on, 207: off, 214: on} | dict.fromkeys(range(221, 260, 7), off)
    assert replay(mornings) == [(200, 1, "new"), (242, 1, "ended")]


def test_a_fault_is_called_over_too_soon_only_once(replay):
    mornings = {120: [fault(100, a=0.1)]}
    for day in range(140, 260, 20):
        mornings |= {day: [fault(100, day - 8, a=0.1)], day + 10: [fault(100, a=0.1)]}
    assert replay(mornings) == [(120, 1, "new"), (140, 1, "ended"), (150, 1, "new")]


def test_the_same_gap_with_another_cause_and_date_is_no_news(replay):
    assert replay({200: [fault(100, a=0.1)], 207: [fault(160, b=-0.1)]}) == [(200, 1, "new")]


def test_the_headline_owns_up_to_a_fault_that_is_too_faint_for_an_alert(replay, job):
    assert replay({200: [fault(100, a=0.1, chi_square=20)]}) == []
    assert "no alert. 1 current finding is not clear enough for one." in job.run(200).summary()


def test_a_short_later_fault_does_not_end_an_alert_that_is_missed_meanwhile(replay):
    on = [fault(100, a=0.1)]
    assert replay({110: on, 160: on, 175: [fault(150, 160, a=0.2)], 182: on}) == [(110, 1, "new")]


def test_a_long_fault_is_withdrawn_later(replay):
    mornings = {200: [fault(100, a=0.1)]} | {day: [] for day in range(207, 260, 7)}
    assert replay(mornings) == [(200, 1, "new"), (256, 1, "ended")]


def test_a_fault_that_ended_as_an_alert_began_does_not_end_it(replay):
    assert replay({110: [fault(100, a=-0.2)], 120: [fault(1, 100, a=0.05)]}) == [(110, 1, "new")]
