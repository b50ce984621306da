import pickle

import pytest

from indexmill import InputError
from indexmill.errors import CalculationError, ErrorCode, InvalidInput, Problem


def test_an_error_made_from_text_alone_has_the_code_of_its_class():
    error = InputError("text")
    assert (str(error), error.code, error.option) == ("text", ErrorCode.INVALID_INPUT, None)
    assert CalculationError("text").code is ErrorCode.CANNOT_CALCULATE


def test_an_error_keeps_its_code_and_option_between_processes():
    error = pickle.loads(pickle.dumps(InputError("text", code=ErrorCode.OUTSIDE_PERIOD, option="start")))
    assert (str(error), error.code, error.option) == ("text", ErrorCode.OUTSIDE_PERIOD, "start")


def test_a_problem_cannot_lack_a_code():
    with pytest.raises(TypeError, match="code"):
        Problem("text")


def test_several_problems_have_the_code_and_option_of_the_first():
    first = Problem("one", code=ErrorCode.AMBIGUOUS_DATE, option="dates")
    error = InvalidInput([first, Problem("two", code=ErrorCode.NO_DATA)])
    assert (error.code, error.option) == (ErrorCode.AMBIGUOUS_DATE, "dates")
