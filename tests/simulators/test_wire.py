import json

import numpy as np
import pytest

from flexcell_sims.wire import pack, publish, unpack


@pytest.mark.parametrize("shape", [(2,), (64,), (65,), (20, 96)])
def test_arrays_cross_json_bit_for_bit(shape):
    values = np.random.default_rng(0).normal(size=shape) * 1e-7
    values.flat[:2] = np.nan, -np.inf
    for array in (values, values.T):
        arrived = unpack(json.loads(json.dumps(pack({"nested": array}))))["nested"]
        np.testing.assert_array_equal(arrived, array)


def test_a_fleet_of_one_speaks_numbers_and_lists():
    assert type(publish(np.array([1.5]), remote=False)) is float
    assert publish(np.array([[1.0, 2.0]]), remote=True) == [1.0, 2.0]


def test_an_array_passes_by_reference_and_cannot_be_changed():
    values = np.zeros(3)
    assert publish(values, remote=False) is values
    with pytest.raises(ValueError, match="read-only"):
        values[0] = 1
