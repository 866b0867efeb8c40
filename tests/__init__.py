import pytest

pytest.register_assert_rewrite("tests.influx", "tests.invariants")
