import pytest
from gazebo import classic, harmonic


@pytest.fixture(scope="module", params=[classic, harmonic], ids=lambda release: release.NAME)
def release(request):
    return request.param
