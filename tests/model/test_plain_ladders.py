from pathlib import Path

import pytest

from ryu_num.model.plain_ladders import plain_ladders
from ryu_num.model.utility_file import UtilityReader

SOUND = [
    {"ladder": [["0.1Mbit", 1], ["400.003kbit", "1"], ["2.5Gbit", 3.5]]},
    {"ladder": [["7bit", 0], ["8 Kbit/s", 1], ["9k", 2], ["1.5 Mbps", 3]]},
]


def test_they_are_what_the_careful_reader_gives():
    first, second, other, again = plain_ladders([*SOUND, {"log": {}}, SOUND[0]])
    assert [first, second] == [UtilityReader(Path()).read(each, 1.0, ()) for each in SOUND]
    assert other is None and again is first


@pytest.mark.parametrize(
    "rungs",
    [
        [["2Mbit", 2], ["1Mbit", 1]],
        [["1Mbit", 1], ["1000kbit", 2]],
        [["1Mbit", 2], ["2Mbit", 1]],
        [["1Mbit\n2Mbit", 1]],
        [["0bit", 1]],
        [["9999999999Gbit", 1]],
        [["5", 1]],
        [["1Mbit", "nan"]],
        [],
    ],
)
def test_anything_unusual_is_left_to_it(rungs):
    assert plain_ladders([*SOUND, {"ladder": rungs}])[-1] is None
