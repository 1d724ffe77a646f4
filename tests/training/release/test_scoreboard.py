from pathlib import Path

import pytest
from click.testing import CliRunner


def test_keeping_the_fits_rewrites_all_else(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    from speedcast_training.release import scoreboard

    old = (Path(__file__).parents[3] / "docs/scores.md").read_text()
    fits = old[old.index("## Fitted on your own drives") :]
    page, plot = tmp_path / "scores.md", tmp_path / "scores.png"
    page.write_text(old)
    monkeypatch.setattr(scoreboard, "_SCORES", page)
    monkeypatch.setattr(scoreboard, "_PLOT", plot)
    tables = ("default", "radar", "optional", "route")
    for name in tables:
        monkeypatch.setattr(scoreboard, f"_{name}_table", lambda *_, name=name: f"new {name}\n")
    options = ["--keep-fits", "--data", str(tmp_path), "--refits", str(tmp_path / "refits")]
    CliRunner().invoke(scoreboard.scoreboard, options, catch_exceptions=False)
    assert page.read_text().endswith(f"\n\n{fits}")
    assert all(f"new {name}" in page.read_text() for name in tables)
    assert sorted(tmp_path.iterdir()) == [page, plot]
