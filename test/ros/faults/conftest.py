import pytest
from private_network import Network


@pytest.fixture
def network():
    with Network() as network:
        yield network
