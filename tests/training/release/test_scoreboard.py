from pathlib import Path

import pytest
from click.testing import CliRunner


def test_keeping_the_fits_rewrites_all_else(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    from speedcast_training.release import scoreboard

    old = (Path(__file__).parents[3] / "docs/scores.md").read_text()
    fits = old[old.index("### Fitted on i24/train") : old.index("### What the second lead")]
    page = tmp_path / "scores.md"
    page.write_text(old)
    monkeypatch.setattr(scoreboard, "_SCORES", page)
    tables = ("default", "radar", "optional", "route", "second_lead")
    for name in tables:
        monkeypatch.setattr(scoreboard, f"_{name}_table", lambda *_, name=name: f"new {name}\n")
    options = ["--keep-fits", "--data", str(tmp_path), "--refits", str(tmp_path / "refits")]
    CliRunner().invoke(scoreboard.scoreboard, options, catch_exceptions=False)
    assert f"\n\n{fits}### What the second lead" in page.read_text()
    assert all(f"new {name}" in page.read_text() for name in tables)
    assert list(tmp_path.iterdir()) == [page]
