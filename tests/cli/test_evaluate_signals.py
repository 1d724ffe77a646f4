"""What `evaluate` says of the signals: the lead's status, `--without` and each signal's gain."""

import numpy as np
import pytest

from speedcast.evaluation.ablation import EXTRA_SIGNALS, left_out_with

POSITION = ("latitude", "longitude")


@pytest.mark.parametrize(
    ("signal", "left_out"),
    [
        ("gap", ("gap", "rel_speed", "lead_speed")),
        ("rel_speed", ("rel_speed", "lead_speed")),
        ("lead2_gap", ("lead2_gap", "lead2_rel_speed")),
        ("lead2_rel_speed", ("lead2_rel_speed",)),
        ("longitude", POSITION),
        ("accel_pedal", ("accel_pedal",)),
    ],
)
def test_what_goes_with_a_signal(signal, left_out):
    assert left_out_with([signal]) == left_out


def test_without_scores_like_a_recording_that_lacks_the_signals(run_json, write_route):
    whole = run_json("evaluate", write_route("a.csv"))
    reduced = run_json("evaluate", "a.csv", "--without", "gap", "--without", "latitude")
    lacking = run_json("evaluate", write_route("a.csv", ["gap", "rel_speed", *POSITION]))
    assert reduced.pop("without") == ["gap", "rel_speed", "lead_speed", *POSITION]
    assert lacking.pop("without") == []
    assert reduced == lacking
    assert reduced["models"]["adaptive"]["mae"] != whole["models"]["adaptive"]["mae"]


def test_without_names_what_it_cannot_leave_out(run, write_drive):
    evaluate = "evaluate", write_drive("a.csv", 20), "--without"
    assert "did you mean 'latitude'" in run(*evaluate, "lattitude", status=2)
    assert "ego_speed cannot be left out" in run(*evaluate, "ego_speed", status=2)
    assert "no drive has accel_pedal" in run(*evaluate, "accel_pedal")
    assert "no drive has" not in run(*evaluate, "lead_speed")


@pytest.mark.slow
@pytest.mark.parametrize("carry", [[], ["--carry-over"]], ids=["fresh", "carried over"])
def test_a_gain_compares_with_a_run_that_never_saw_the_signal(
    run_json, write_route, monkeypatch, carry
):
    monkeypatch.setitem(EXTRA_SIGNALS, "gap", "lead")  # Every model shows this one's effect.
    groups = {signal: left_out_with([signal]) for signal in EXTRA_SIGNALS}
    for name in "abcd":
        write_route(f"in/{name}.csv", sum(groups.values(), ()) if name in "ac" else ())

    def mean_mae(summary):
        figures = [drive["models"]["adaptive"] for drive in summary["drives"][1::2]]
        return np.average([f["mean_mae"] for f in figures], weights=[f["count"] for f in figures])

    whole = run_json("evaluate", "in", *carry, "--report", "report.html")
    assert mean_mae(whole) == mean_mae(run_json("evaluate", "in", *carry))
    gains = whole["models"]["adaptive"]["gains"]
    inputs = whole["drives"][1]["inputs"]
    assert list(gains) == [signal for signal in groups if inputs[signal]["accepted"]]
    for signal, gain in gains.items():
        without = mean_mae(run_json("evaluate", "in", *carry, "--without", signal))
        assert gain["drives"] == 2
        assert gain["mean_gain"] == pytest.approx(1 - mean_mae(whole) / without, abs=1e-9)
        assert gain["mean_gain"] == pytest.approx(1 - gain["ratio"] / gain["ratio_without"])
    assert abs(gains["gap"]["mean_gain"]) > 0.005


def test_no_gain_is_shown_for_a_signal_that_is_absent_or_left_out(run_json, write_route):
    write_route("a.csv", ["accel_pedal", "ego_accel", "brake"])
    summary = run_json("evaluate", "a.csv", "--without", "longitude", "--report", "report.html")
    assert list(summary["models"]["adaptive"]["gains"]) == ["lead2_gap"]


def test_the_leads_share_is_of_time_and_not_of_forecasts(run, run_json, tmp_path):
    """A minute behind a lead at 10 Hz, and then a minute with no radar at 1 Hz."""
    rows = [f"{k / 10},20,40,0" for k in range(600)] + [f"{k},20,," for k in range(60, 120)]
    (tmp_path / "a.csv").write_text("\n".join(["time,ego_speed,gap,rel_speed", *rows, ""]))
    summary = run_json("evaluate", "a.csv")
    shares = summary["lead"]
    assert list(shares) == ["measured", "coasting", "doubted", "too_close", "none", "silent"]
    assert sum(shares.values()) == pytest.approx(1)
    assert shares["silent"] == pytest.approx(0.49, abs=0.02)
    assert summary["drives"][0]["lead"] == shares
    assert f"{100 * shares['silent']:.1f} %" in run("evaluate", "a.csv", "--details")


@pytest.mark.slow
def test_the_position_gains_only_when_the_route_is_carried_over(run_json, write_route):
    drives = [write_route(f"{name}.csv") for name in "abc"]
    fresh, carried = (
        run_json("evaluate", *drives, *carry, "--report", "report.html")["models"]["adaptive"]
        for carry in ([], ["--carry-over"])
    )
    assert fresh["gains"]["latitude"]["mean_gain"] == pytest.approx(0, abs=0.01)
    assert carried["gains"]["latitude"]["mean_gain"] > 0.1
