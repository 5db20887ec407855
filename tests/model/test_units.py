import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ryu_num.model.errors import InputError
from ryu_num.model.units import format_rate, parse_duration, parse_rate, spell_duration, spell_rate


@pytest.mark.parametrize(
    "written",
    [
        "2.5Mbit",
        "2.5 Mbps",
        "2.5 Mbit/s",
        "2.5mbit",
        "2.5MBPS",
        "2.5M",
        "2.5 Mb/s",
        "2500k",
        "2500 Kbps",
        "2,5 Mbit/s",
        "0.0025 Gbit/s",
        "2 500 000 bit/s",
        "2,500,000bps",
        "2_500kbit",
        "2.5e6 bps",
        "2.5\xa0Mbit",
        "2.5 megabits per second",
    ],
)
def test_every_usual_spelling_gives_the_same_rate(written):
    assert parse_rate(written) == 2.5e6


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("10", "no unit; write 10Mbit"),
        (3_000_000, "no unit; write 3Mbit"),
        ("10MB", "may mean bytes; write 10Mbit, or 80Mbit"),
        ("10 MBps", "may mean bytes"),
        ("1,500 Mbit", "may mark decimals or thousands; write 1.500 or 1500"),
        ("-5Mbit", "negative"),
        ("10 furlongs", "not a rate"),
        ("nan", "not a rate"),
        ("1e30 Gbit", "outside the limits"),
    ],
)
def test_an_ambiguous_or_wrong_rate_is_refused_with_its_cause(written, cause):
    with pytest.raises(InputError, match=cause):
        parse_rate(written)


def test_zero_needs_no_unit():
    assert parse_rate(0) == parse_rate("0") == parse_duration("0") == 0


def test_durations():
    assert [parse_duration(text) for text in ("100ms", "0.1 s", "100000us", "2min")] == [0.1, 0.1, 0.1, 120]
    with pytest.raises(InputError, match="write 100s or 100ms"):
        parse_duration(100)


def test_rates_for_people_have_four_digits():
    assert [format_rate(bps) for bps in (0, 999_999, 1_234_567)] == ["0 bit/s", "1 Mbit/s", "1.235 Mbit/s"]


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-3, 1e15), st.floats(1e-6, 1e8))
def test_what_is_spelt_for_a_file_reads_back_exactly(rate_bps, duration_s):
    assert parse_rate(spell_rate(rate_bps)) == rate_bps
    assert parse_duration(spell_duration(duration_s)) == duration_s
