import pytest
import stress


@pytest.mark.parametrize("first", range(0, 60, 10))
def test_a_slice_of_the_awkward_problems(first):
    verdicts = [stress.check(seed, "structured") for seed in range(first, first + 10)]
    assert [text for verdict, text in verdicts if verdict == "FAILED"] == []
    assert sum(verdict == "agrees" for verdict, _ in verdicts) >= 7
