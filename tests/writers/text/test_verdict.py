import re

import pytest

import gama3
from gama3.results.result import record_of
from gama3.writers.text import verdict as module
from gama3.writers.text.report import report_text
from gama3.writers.text.screen import short_summary
from gama3.writers.text.verdict import verdict, worth_checking
from tests.writers.report_networks import gnss, judged_as, levelling, plane


def scaled(factor):
    return gama3.reweight(gnss(), horizontal=factor, vertical=factor)


def test_a_sound_network_is_good():
    judged = verdict(record_of(gama3.adjust(gnss())))
    assert (judged.level, judged.causes) == ("good", [])
    assert judged.findings[-1] == "No observation fails its own test."


@pytest.mark.parametrize(
    ("word", "level"), [("sound", "good"), ("check", "check"), ("unsound", "bad")]
)
def test_the_verdict_is_that_of_the_result(word, level, monkeypatch):
    judged_as(monkeypatch, verdict=word, advice=("Measure it again.",))
    judged = verdict(record_of(gama3.adjust(gnss())))
    assert (judged.level, judged.advice) == (level, ["Measure it again."])
    assert judged.headline.startswith(f"Verdict: {word}.")
    assert judged.points == "Points: fixed 4, checked 20."


@pytest.mark.parametrize(
    ("ratio", "words"),
    [
        (0.3, "too pessimistic"),
        (0.85, "within chance"),
        (1.15, "within chance"),
        (2, "too optimistic"),
    ],
)
def test_the_global_test_is_no_alarm_beside_a_sound_verdict(ratio, words, monkeypatch):
    judged_as(monkeypatch, verdict="sound")
    result = gama3.adjust(scaled(gama3.adjust(gnss()).summary.ratio / ratio))
    assert not result.summary.passed
    assert words in verdict(record_of(result)).findings[1]
    assert not re.search("FAILED|Failing|Look for", "".join(report_text(record_of(result))))


def test_too_large_residuals_fail_where_the_verdict_is_not_sound(monkeypatch):
    judged_as(monkeypatch, verdict="check")
    findings = " ".join(verdict(record_of(gama3.adjust(scaled(0.3)))).findings)
    assert "FAILED" in findings
    assert "Without" not in findings


def test_a_blunder_is_named_with_the_ratio_that_its_removal_gives():
    model = gnss(blunders={20: (0, 0, 0.3)})
    result = gama3.adjust(model)
    model.observations.exclude(20, "a blunder")
    without = gama3.adjust(model).summary.ratio
    judged = verdict(record_of(result))
    assert judged.level != "good"
    sentence = f"Without {result.observations[20]}, the ratio falls to {without:.3f}."
    assert sentence in judged.findings
    assert judged.causes[0] == result.causes[0].message


def test_no_outlier_is_named_among_equals():
    model = levelling(["A B C", "A D E A"])
    model.observations.add(gama3.HeightDifference("C", "A", 500.0, stdev=0.001))
    judged = verdict(record_of(gama3.adjust(model, tol_abs=1e4)))
    assert judged.level != "good"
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
    bare = verdict(record_of(gama3.adjust(levelling(["A B"]))))
    assert " ".join([bare.headline, *bare.findings]).count("nothing checks") == 1
    spur = verdict(record_of(gama3.adjust(levelling(["A B C A", "C D E"]))))
    assert "Observations that nothing checks: 2." in spur.findings


def test_failures_by_chance_are_no_alarm_but_a_blunder_among_them_is(monkeypatch):
    monkeypatch.setattr(module, "SMALL", 10)
    sound = gama3.adjust(gnss(400), significance=0.01)
    assert (sound.observations.test > 1).any()
    judged = verdict(record_of(sound))
    assert judged.level == "good"
    assert "within chance" in judged.findings[-1]
    assert not re.search(
        r"(?m)fail their own|Failing| !(  |$)", "".join(report_text(record_of(sound)))
    )
    assert not worth_checking(record_of(sound))
    faulty = gama3.adjust(gnss(400, blunders={500: (0, 0, 0.09)}), significance=0.01)
    assert verdict(record_of(faulty)).level == "check"
    assert worth_checking(record_of(faulty))


def test_the_short_summary_leads_with_the_verdict_and_names_the_cause():
    sound, faulty = (gama3.adjust(gnss(blunders={20: (0, 0, up)})) for up in (0, 0.3))
    assert short_summary(record_of(sound))[0].startswith("Verdict: sound.")
    text = " ".join(" ".join(short_summary(record_of(faulty))).split())
    assert text.startswith(f"Verdict: {faulty.summary.verdict}.")
    assert "24 points" in text
    assert faulty.causes[0].message[:60] in text


def test_the_short_summary_is_safe_on_a_terminal():
    result = gama3.adjust(gnss(names=["\x1b[2J"], blunders={0: (0, 0, 0.3)}))
    text = "".join(short_summary(record_of(result)))
    assert "\\u001b[2J" in text
    assert "\x1b" not in text
