import pytest

from tests.web.fake_network import diamond, serving


@pytest.fixture
def network():
    return diamond()


@pytest.fixture
def server(network):
    with serving(network) as server:
        yield server
