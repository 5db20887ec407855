import numpy as np

from ryu_num.model.curves import Log
from ryu_num.model.utility import Ladder, Points, outlines


def test_outlines_in_bulk_are_each_utilitys_own():
    utilities = [
        Ladder(((1.0, 1.0), (2.0, 1.0), (4.0, 3.0))),
        Points(((2.0, 1.0),)),
        Ladder(((0.0, 2.0), (3.0, 5.0))),
        Ladder(((0.0, 0.0), (1.0, 0.0), (2.0, 5.0))),
        Log(1.0, 9.0),
        Ladder(((7.0, 0.0),)),
    ]
    expected = [(i, *corner) for i, utility in enumerate(utilities) for corner in utility.outline()]
    np.testing.assert_array_equal(np.column_stack(outlines(utilities)), expected)
