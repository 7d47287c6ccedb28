"""The tabular lines on plain arrays. Expected values are model-computed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbr.formulaic.timing import Clock
from pbr.studies.close.increase.covers.streams import Stream
from pbr.studies.close.increase.covers.tabular import Years
from pbr.studies.close.increase.lines import LAPSE_GAIN, Part


def clock(year, closing=0.5, premium=0.5):
    return Clock(np.array([year]), np.array([closing]), np.array([premium]), *np.zeros((3, 1)))


def rolled_forward(start, premium, benefit, interest, q, lapse=0.0):
    terminals = [start]
    for rate in q:
        terminals.append(((terminals[-1] + premium) * (1 + interest) - rate * benefit) / (1 - rate) / (1 - lapse))
    rates, terminal = np.array([q]), np.array([terminals[1:]])
    return Years.of(np.array([interest]), rates, rates * benefit, np.full(rates.shape, premium), terminal, lapse=lapse)


def test_the_worked_example_and_the_standard_formulas():
    years = rolled_forward(100.0, 20.0, 1000.0, 0.04, [0.010, 0.011])
    assert years.closing[0] == pytest.approx([115.960, 131.848], abs=5e-4)
    moved = years.moved("", clock(0), clock(1))
    premium, interest, cost = (moved[Part(line, "")][0] for line in ("2", "4", "9"))
    first, last = years.level(clock(0))[0], years.level(clock(1))[0]
    assert [first, premium, interest, cost, last] == pytest.approx([117.980, 20, 5.119, 9.195, 133.904], abs=5e-4)
    cost_less_interest = first + premium - last
    assert cost - interest == pytest.approx(cost_less_interest, abs=1e-12)
    assert interest == pytest.approx(0.04 / 2 * (first + last + cost_less_interest), abs=1e-12)


shares = st.floats(0, 1)


@given(st.lists(st.floats(0.001, 0.2), min_size=3, max_size=3), st.floats(0, 0.3), shares, shares, shares, shares)
def test_the_lines_take_a_reserve_between_any_two_clocks(q, lapse, b0, p0, b1, p1):
    years, start, end = rolled_forward(-2.5, 30.0, 1000.0, 0.035, q, lapse), clock(0, b0, p0), clock(2, b1, p1)
    moved = years.moved("", start, end)
    assert years.opening[0, 0] == pytest.approx(-2.5)
    assert sum(part.sign * amount for part, amount in moved.items()) == pytest.approx(
        years.level(end) - years.level(start)
    )
    assert lapse or moved[LAPSE_GAIN] == 0


@given(st.floats(0, 11), st.floats(12, 23), st.floats(24, 35))
def test_a_stream_is_its_present_value_and_its_periods_add_up(first, middle, last):
    months = np.arange(0.0, 61, 3)[None, :]
    stream = Stream(months, np.full(months.shape, 100.0), lambda month: 0.9 ** (month / 12), np.array([0.05]))
    times = [np.array([time]) for time in (first, middle, last)]
    for (time,) in times:
        plain = sum(100 * (0.9 / 1.05) ** ((due - time) / 12) for due in months[0] if due > time)
        assert stream.at(np.array([time])).level == pytest.approx(plain)
    whole, one, other = stream.between(times[0], times[2]), stream.between(*times[:2]), stream.between(*times[1:])
    assert np.add(one[1:], other[1:]) == pytest.approx(np.array(whole[1:]))
    assert stream.at(times[0]).level + whole.interest + whole.released - whole.paid == pytest.approx(whole.level)
