from benchmarks.faults import mischief
from benchmarks.faults.soak import soak


def test_a_short_soak_recovers_and_leaves_nothing_behind():
    audit = soak(seconds=15, seed=1)
    assert len(audit.faults) == len(mischief.KILLS + mischief.OTHERS)
    assert audit.of_optimum >= 0.98
    assert (audit.logged, audit.leaks) == ([], [])
