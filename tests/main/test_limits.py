import pytest

from benchmarks import limits


@pytest.mark.parametrize("refusal", limits.CASES)
def test_input_beyond_a_limit_is_refused_within_a_gigabyte(tmp_path, refusal):
    (line,) = limits.check(limits.write(refusal, tmp_path)).answer.splitlines()
    assert refusal in line
