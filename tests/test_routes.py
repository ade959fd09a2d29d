"""Every route gives the same answer. `routes.py` has the routes, and `questions.py` the inputs."""

import pytest
import routes

ONCE_FAILED = (642, 1264, 1448)


@pytest.mark.parametrize("seed", [*range(36), *ONCE_FAILED])
def test_every_route_gives_one_figure(seed):
    faults, compared = routes.failures(seed)
    assert not faults
    assert compared > 50
