import pytest

import gama3
from gama3.results.result import record_of
from gama3.writers.text import verdict as module
from gama3.writers.text.verdict import short_summary, verdict, worth_checking
from tests.writers.report_networks import gnss, levelling, plane


def scaled(factor):
    return gama3.reweight(gnss(), horizontal=factor, vertical=factor)


def test_a_sound_network_is_good():
    judged = verdict(record_of(gama3.adjust(gnss())))
    assert (judged.level, judged.causes) == ("good", [])
    assert judged.findings[-1] == "No observation fails its own test."


def test_too_small_residuals_are_told_from_too_large_ones():
    small, large = (verdict(record_of(gama3.adjust(scaled(factor)))) for factor in (3, 0.3))
    assert (small.level, large.level) == ("check", "bad")
    assert "no sign of a blunder" in " ".join(small.findings)
    assert "FAILED" in large.headline
    assert "too optimistic" in " ".join(large.findings)
    assert "Without" not in " ".join(large.findings)


def test_a_blunder_is_named_with_the_ratio_that_its_removal_gives():
    model = gnss(blunders={20: (0, 0, 0.3)})
    result = gama3.adjust(model)
    model.observations.exclude(20, "a blunder")
    without = gama3.adjust(model).summary.ratio
    judged = verdict(record_of(result))
    assert judged.level == "bad"
    sentence = f"Without {result.observations[20]}, the ratio falls to {without:.3f}."
    assert sentence in judged.findings
    assert "antenna height" in judged.causes[0]


def test_no_outlier_is_named_among_equals():
    model = levelling(["A B C", "A D E A"])
    model.observations.add(gama3.HeightDifference("C", "A", 500.0, stdev=0.001))
    judged = verdict(record_of(gama3.adjust(model, tol_abs=1e4)))
    assert judged.level == "bad"
    assert not any(finding.startswith("Without") for finding in judged.findings)


@pytest.mark.parametrize(
    ("option", "words"),
    [("snoop", "removed as blunders: 1."), ("robust", "with a lowered weight")],
)
def test_a_cured_network_is_not_simply_good(option, words):
    judged = verdict(record_of(gama3.adjust(gnss(blunders={20: (0, 0, 0.1)}), **{option: True})))
    assert judged.level != "good"
    assert words in " ".join(judged.findings)


def test_no_convergence_comes_before_all_else():
    model = plane()
    del model.points["C"]
    model.points.add(gama3.Point("C", (1330.0, 1260.0), "free"))
    judged = verdict(record_of(gama3.adjust(model, iterations=1, tol_abs=1e3)))
    assert judged.level == "bad"
    assert "NOT converge" in judged.headline


def test_what_nothing_checks():
    assert "nothing checks" in verdict(record_of(gama3.adjust(levelling(["A B"])))).headline
    spur = verdict(record_of(gama3.adjust(levelling(["A B C A", "C D E"]))))
    assert "Observations that nothing checks: 2." in spur.findings


def test_failures_by_chance_are_no_alarm_but_a_blunder_among_them_is(monkeypatch):
    monkeypatch.setattr(module, "SMALL", 10)
    sound = gama3.adjust(gnss(400), significance=0.01)
    assert (sound.observations.test > 1).any()
    assert verdict(record_of(sound)).level == "good"
    assert not worth_checking(record_of(sound))
    faulty = gama3.adjust(gnss(400, blunders={500: (0, 0, 0.07)}), significance=0.01)
    assert faulty.summary.passed
    assert verdict(record_of(faulty)).level == "check"
    assert worth_checking(record_of(faulty))


def test_the_short_summary_adjusts_again_only_for_a_small_network_that_fails(monkeypatch):
    sound, small, large = (gama3.adjust(gnss(blunders={20: (0, 0, up)})) for up in (0, 0.3, 0.3))
    assert "24 points" in short_summary(record_of(sound))
    assert "antenna" in short_summary(record_of(small))
    monkeypatch.setattr(module, "SMALL", 10)
    assert "FAILED" in short_summary(record_of(large))
    checked = [record_of(each).checks.control_is_checked for each in (sound, small, large)]
    assert checked == [False, True, False]


def test_the_short_summary_is_safe_on_a_terminal():
    text = short_summary(
        record_of(gama3.adjust(gnss(names=["\x1b[2J"], blunders={0: (0, 0, 0.3)})))
    )
    assert "\\u001b[2J" in text
    assert "\x1b" not in text
