"""The analyst's corrections to an archive."""

import pytest
from pytest import approx

from harness import invoke, lines, run


@pytest.fixture
def driven(site):
    invoke("import", site.archive, site.recording(6), "--pile", site.pile)
    return site


def piles(site):
    return [(line["pile"], line["blow"]) for line in site.listed()]


def test_piles_are_named_split_and_merged_and_the_records_stay_whole(driven):
    invoke("rename", driven.archive, "P1", "A")
    invoke("split", driven.archive, "A", 5, "B")
    assert piles(driven) == [("A", 1), ("A", 2), ("A", 3), ("A", 4), ("B", 1), ("B", 2)]
    assert "use merge" in run("rename", driven.archive, "A", "B").stderr
    invoke("merge", driven.archive, "B", "A")
    assert piles(driven) == [("A", n) for n in range(1, 7)]
    assert "whole and unchanged" in invoke("verify", driven.archive)


def test_marks_sets_and_exclusions_reach_the_driving_record(driven):
    assert lines("piles", driven.archive)[0]["depth_source"] == "sets"
    invoke("mark", driven.archive, "P1", "--blow", 1, "--depth", "10 m")
    invoke("mark", driven.archive, "P1", "--depth", "10.5 m", "--set", "3 mm")
    invoke("exclude", driven.archive, "P1", 2, "--reason", "the ram was dropped by accident")
    invoke("reanalyze", driven.archive, "--pile", driven.pile)
    rows = lines("driving", driven.archive, "--increment", "0.5 m")
    assert [(row["depth"], row["blows"], row["depth_source"]) for row in rows] == [
        (10, 1, "marks"),
        (10.5, 5, "marks"),
    ]
    assert rows[1]["FMX_avg"] == approx(1.035e6, rel=0.003)
    assert driven.listed()[5]["DFN"] == 0.003
    assert "would rise" in run("mark", driven.archive, "P1", "--blow", 3, "--depth", "11 m").stderr
    assert "P1: 6 blows" in invoke("piles", driven.archive)
    assert "typed marks" in invoke("driving", driven.archive)


def test_a_match_is_never_shown_with_settings_that_it_was_not_made_from(driven):
    invoke("reanalyze", driven.archive, "--match", "--blows", "1-2")
    assert [line["match"] is not None for line in driven.listed()] == [True] * 2 + [False] * 4
    before = driven.listed()[0]["capacity"]
    driven.pile.write_text(driven.pile.read_text().replace("200 cm2", "220 cm2"))
    invoke("reanalyze", driven.archive, "--pile", driven.pile)
    assert driven.listed()[0]["capacity"] == approx(1.1 * before, rel=0.03)
