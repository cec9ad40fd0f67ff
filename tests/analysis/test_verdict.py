from dataclasses import replace

import numpy as np
from support.planted_fits import fit_of

from gemfold import GEM, Backbone
from gemfold.analysis.verdict import judge

FIT = fit_of(GEM(Backbone((20, 20))))[0]


def test_no_use_is_trusted_more_than_the_fit():
    sound, warned = judge(FIT), judge(replace(FIT, warnings=("Uneven. Do this.",)))
    failed = judge(replace(FIT, converged=False))
    assert [each.trust for each in (sound, warned, failed)] == ["yes", "with care", "no"]
    assert "not for distances" in sound.headline and "no warning" in sound.why and not sound.about_gaps
    assert [use.trust for use in sound.uses] == ["yes", "with care", "no"]
    assert [use.trust for use in warned.uses] == ["with care", "with care", "no"]
    assert {use.trust for use in failed.uses} == {"no"} and "did not converge" in failed.why
    assert warned.why == "Uneven. Do this." and dict(warned.lines())["Why"] == "Uneven."


def test_gaps_end_with_their_chain_and_the_longest_are_named():
    masked = np.isin(np.arange(40), [0, 2, 4, 6, 8, 17, 18, 19, 20, 21, 39])
    verdict = judge(replace(FIT, masked=masked))
    assert [(gap.end - gap.start) // 10_000 for gap in verdict.gaps] == [1, 1, 1, 1, 1, 3, 2, 1]
    assert verdict.about_gaps.startswith("11 of 40 bins")
    assert "chr1:1,170,000-1,200,000; chr2:1,000,000-1,020,000 and 3 more" in verdict.about_gaps


def test_a_file_that_does_not_say_where_its_gaps_are_still_counts_them():
    verdict = judge(replace(FIT, masked=None, coverage=None, n_empty=2))
    assert verdict.about_gaps.startswith("2 of 40 bins") and not verdict.gaps
