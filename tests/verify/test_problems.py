import math

import pytest

from alphard.base.errors import InputError
from alphard.verify import problems

RADIATION = ["expansion-opacity", "lte-limit", "p-cygni", "milne", "diffusion", "katz"]
RADIATION += ["marshak-wave", "opaque-shock", "comoving-shift"]


@pytest.mark.parametrize("name", RADIATION)
def test_known_answer_is_met(name):
    (outcome,) = problems.verify([name])
    print(outcome)
    assert 0 < outcome.error <= outcome.tolerance


def test_nan_does_not_pass(monkeypatch):
    monkeypatch.setitem(problems.PROBLEMS, "broken", problems.Problem(lambda: math.nan, 1.0))
    assert not problems.verify(["broken"])[0].passed


def test_unknown_problem_is_refused_with_the_choices():
    with pytest.raises(InputError, match="p-cygni"):
        problems.verify(["pcygni"])
