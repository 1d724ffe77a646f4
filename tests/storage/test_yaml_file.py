import pytest

from speedcast.errors import SpeedcastError
from speedcast.storage.yaml_file import read_yaml

TEXT = "# Citro\u00ebn\ngap: {column: Abstand, scale: -1e-3}\nname: 'on'\n"
CONTENT = {"gap": {"column": "Abstand", "scale": -0.001}, "name": "on"}
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    "saved",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\t\n").encode(),
        TEXT.replace(" ", "\u00a0").replace("'on'", "\u201con\u201d").encode(),
    ],
)
def test_any_way_of_saving_gives_the_same_content(tmp_path, saved):
    (path := tmp_path / "car.yaml").write_bytes(saved)
    assert read_yaml(path) == CONTENT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\nb: 2\na: 3\n", 'line 3: the key "a" is given twice'),
        ("a:\n\tb: 1\n", "line 2: YAML does not allow a tab"),
        ("a: {b: 1\nc: 2\n", "line 2: not valid YAML"),
        ("- 1\n", "key: value"),
        ("a: !!python/object/apply:os.getcwd []\n", "line 1: not valid YAML"),
        ("a: 2024-13-45\n", "not valid YAML"),
        ("a: " + "[" * 5000, "nested deeper than the limit"),
        (BOMB, "limit of 10,000 values"),
        ("a: &a [*a]\n", "limit of 10,000 values"),
        ("# padding\n" * 30_000, "too large"),
        ("a: \0\1\2\n", "binary data"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    (path := tmp_path / "car.yaml").write_text(text)
    with pytest.raises(SpeedcastError, match=cause) as error:
        read_yaml(path)
    assert str(error.value).startswith(str(path))
