import pytest
from matplotlib.figure import Figure


@pytest.fixture
def ax():
    return Figure((11, 6)).add_subplot()
