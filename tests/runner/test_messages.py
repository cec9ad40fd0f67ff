import logging
import warnings

from gemfold.errors import GemfoldWarning
from gemfold.runner.messages import plain_messages


def test_our_warnings_are_plain_and_prompt_and_others_keep_their_place(capsys):
    before = warnings.showwarning, warnings.formatwarning
    with plain_messages():
        with plain_messages():
            warnings.warn("a.txt:3: Odd: first\n  second", GemfoldWarning, 1)
        assert capsys.readouterr().err == "gemfold: warning: a.txt:3: Odd: first\n  second\n"
        warnings.warn("not ours", RuntimeWarning, 1)
        assert ": RuntimeWarning: not ours" in capsys.readouterr().err
    assert (warnings.showwarning, warnings.formatwarning) == before


def test_warnings_stay_plain_when_a_library_sets_up_its_logging(capsys):
    with plain_messages():
        logging.captureWarnings(False)  # as importing cooler does
        warnings.warn("late", GemfoldWarning, 1)
    assert capsys.readouterr().err == "gemfold: warning: late\n"
