import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

from speedcast.models.features import FEATURES
from speedcast.storage.model_file import load_model, shipped_names
from speedcast_training.registry import FITTERS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FIGURE = re.compile(r"\d+\.(\d+)")


def page(name):
    return (ROOT / "docs" / name).read_text()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_python_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", page("python.md"), re.DOTALL)[1], {})
    assert len(capsys.readouterr().out.splitlines()) == 25


@pytest.mark.slow
def test_every_feature_setting_and_model_is_documented():
    pytest.importorskip("torch")
    fitters = [import_module(f"speedcast_training.fitters.{name}") for name in FITTERS.values()]
    settings = {name for fitter in fitters for name in fitter.Settings.model_fields}
    assert [name for name in (*FEATURES, *settings) if f"`{name}`" not in page("training.md")] == []
    assert [name for name in FITTERS if f"`{name}`" not in page("models.md")] == []


def test_the_scores_page_is_that_of_the_shipped_models():
    for name in shipped_names():
        ratio = load_model(name).scores["i24/test"]["ratio"]
        assert re.search(rf"^\| {name} \|.* {ratio:.3f} \|", page("scores.md"), re.MULTILINE), name


def tables(text):
    """Each Markdown table, as a list of rows that map a heading to a cell."""
    for block in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        header, _, *rows = (
            [cell.strip(" *") for cell in line.strip("|").split("|")] for line in block.splitlines()
        )
        yield [dict(zip(header, row, strict=True)) for row in rows]


def agrees(claim, row):
    """Whether `row` of the scores has the `names` and, column by column, the figures of `claim`."""
    names = re.findall(r"`(.+?)`", " ".join(claim.values()))
    words = re.findall(r"[\w/-]+", " ".join(row.values()))
    for heading, cell in claim.items():
        if figure := FIGURE.fullmatch(cell):
            score = row.get(heading, "")
            rounding = 0.5001 * 10 ** -len(figure[1])
            if not FIGURE.fullmatch(score) or abs(float(score) - float(cell)) > rounding:
                return False
    return set(names) <= set(words)


def test_the_readmes_figures_are_those_of_the_scores_page():
    scores = next(tables(page("scores.md")))
    rows = [row for table in tables((ROOT / "README.md").read_text()) for row in table]
    claims = [row for row in rows if any(map(FIGURE.fullmatch, row.values()))]
    assert claims
    assert [claim for claim in claims if not any(agrees(claim, row) for row in scores)] == []


@pytest.mark.slow
def test_the_code_prints_each_message_that_troubleshooting_quotes():
    texts = "\n".join(
        node.value
        for file in (ROOT / "src").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    cells = [row.get("message", "") for rows in tables(page("troubleshooting.md")) for row in rows]
    quoted = re.findall(r"`(.+?)`", " ".join(cells))
    assert quoted
    assert [message for message in quoted if message not in texts] == []
