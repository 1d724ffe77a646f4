import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast import Forecaster, SpeedcastError
from speedcast.models.registry import RUNNERS
from speedcast.storage.model_file import load_model, save_model, shipped_names, shipped_path


def with_header(path, **changes):
    with zipfile.ZipFile(shipped_path("idm")) as old, zipfile.ZipFile(path, "w") as new:
        new.writestr("header.json", json.dumps(json.loads(old.read("header.json")) | changes))
    return path


def test_all_but_the_models_that_keep_raw_samples_are_shipped():
    assert set(RUNNERS) - set(shipped_names()) == {"knn", "frnn"}
    assert load_model("sumo").kind == "krauss"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 4}, "newer speedcast"),
        ({"content": "adaptation"}, "not a speedcast model"),
        ({"kind": "oracle"}, "unknown kind of model 'oracle'"),
        ({"step": 0.1}, "step of 0.1"),
        ({"settings": {}}, "'desired_speed' is missing"),
        ({"scores": 3}, "'scores'"),
    ],
)
def test_a_wrong_header_is_refused_by_name(tmp_path, changes, message):
    with pytest.raises(SpeedcastError, match=f"odd.model.*{message}"):
        Forecaster(with_header(tmp_path / "odd.model", **changes))


def test_a_damaged_file_is_refused_by_name_or_still_whole(tmp_path):
    whole, path = shipped_path("gmr").read_bytes(), tmp_path / "hurt.model"
    expected = Forecaster("gmr").update(0, 10, gap=20).upper

    @given(st.integers(0, len(whole) - 1), st.booleans())
    def check(place, cut):
        path.write_bytes(whole[:place] + (b"" if cut else b"\xa5" + whole[place + 1 :]))
        try:
            np.testing.assert_array_equal(Forecaster(path).update(0, 10, gap=20).upper, expected)
        except SpeedcastError as error:
            assert "hurt.model" in str(error)

    check()


@pytest.mark.parametrize("name", ["adaptive", "gmr", "gp", "gbrt"])
def test_misshapen_arrays_never_reach_a_kernel(name):
    file = load_model(name)
    for key, array in file.arrays.items():
        with pytest.raises(SpeedcastError, match="damaged"):
            Forecaster(replace(file, arrays=file.arrays | {key: np.r_[array, array + 1e6]}))


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path, file = tmp_path / "mine.model", load_model("idm")
    save_model(file, path)
    with pytest.raises(ValueError, match="pickle"):
        save_model(replace(file, arrays={"x": np.array([object()])}), path)
    assert load_model(path).settings == file.settings
    assert list(tmp_path.iterdir()) == [path]
