import pytest
from twins import TWINS


@pytest.mark.parametrize("name", TWINS)
def test_a_vector_kernel_equals_its_plain_twin(name):
    TWINS[name]().check()
