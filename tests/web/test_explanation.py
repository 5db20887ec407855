import pytest
from msgspec.structs import replace

from ryu_num.model.state import VERDICTS
from ryu_num.web.explanation import Step, explain


def why(network, name, **changes):
    state = network.state()
    flow = next(flow for flow in state.flows if flow.name == name)
    return explain(replace(flow, **changes), state.links)


def test_the_next_rung_is_priced_on_the_cheapest_path(network):
    explanation = why(network, "tv")
    assert explanation.next_step == Step(rate_bps=12e6, gain=0.5, cost=6 * 0.25)
    assert explanation.text == (
        "tv gets 6 Mbit/s. Its bottlenecks are s1 → s2 and s1 → s3. "
        "The next rung, 12 Mbit/s, would cost 1.5 and add only 0.5 of utility."
    )


def test_a_rung_that_is_worth_its_price_may_still_not_fit(network):
    network.prices = {"s1>s3": 0.1}
    assert why(network, "call").text.endswith(
        "would cost 0.3 and add 0.5 of utility, but the extra 3 Mbit/s is not free on its paths."
    )


def test_without_prices_the_bottleneck_is_the_link_with_least_room(network):
    network.prices = {}
    assert why(network, "call").bottlenecks == ["s1>s3"]


def test_on_a_smooth_curve_the_next_step_is_the_best_buy(network):
    curve = ((0, 0), (3e6, 0.1), (4e6, 0.2), (5e6, 2.1), (9e6, 2.5))
    assert why(network, "call", curve=curve, utility=0.1).next_step == Step(5e6, 2.0, pytest.approx(0.6))


def test_a_private_flow_is_told_only_its_price(network):
    explanation = why(network, "private")
    assert explanation.next_step is None
    assert explanation.text.endswith("Its bottleneck is s1 → s2. Its cheapest path costs 0.25 per Mbit/s.")


def test_each_verdict_has_a_sentence_of_its_own(network):
    assert len({why(network, "tv", verdict=verdict).text for verdict in VERDICTS}) == len(VERDICTS)
