import re
from functools import partial

import pytest
from click.testing import CliRunner

from speedcast.storage.model_file import load_model, shipped_names
from speedcast_training.release import ship
from speedcast_training.release.public_data import drives_in, routed_drives_in

PERMITTED = ("openacc", "platoons/openacc", "town/kit/train")


def test_shipping_fits_on_the_permitted_folders_alone(tmp_path, monkeypatch):
    folders = [*PERMITTED, "town/kit/test", "i24/train", *ship.TEST_FOLDERS]
    for folder in folders:
        path = tmp_path / "drives" / folder / f"{re.sub(r'[/_]', '-', folder)}.csv"
        path.parent.mkdir(parents=True)
        path.write_text("time,ego_speed\n" + "".join(f"{k / 5},{9 + k / 99}\n" for k in range(200)))
    monkeypatch.setattr(ship, "shipped_path", lambda name: tmp_path / f"{name}.model")
    monkeypatch.setattr(ship, "fit", partial(ship.fit, overrides={"simulated_hours": 0}))
    result = CliRunner().invoke(ship.ship, ["cs", "--data", str(tmp_path)], catch_exceptions=False)
    assert result.exit_code == 0
    fitted_on = load_model(tmp_path / "cs.model").fitted_on["drives"]
    assert fitted_on == ["openacc", "platoons-openacc", "town-kit-train"]


@pytest.mark.parametrize("name", shipped_names())
def test_the_shipped_models_were_fitted_on_those_drives(data, name):
    permitted = {drive.name for folder in PERMITTED for drive in drives_in(data, folder)}
    assert set(load_model(name).fitted_on["drives"]) == permitted


def test_the_shipped_route_network_was_fitted_on_the_permitted_routes(data):
    drives = [*routed_drives_in(data, "town/omaha"), *routed_drives_in(data, "town/boreas")]
    fitted_on = load_model("adaptive").fitted_on
    assert fitted_on["routes"] == [drive.name for drive in drives if drive.route is not None]
    assert fitted_on["route_data"] == ", ".join(ship.ROUTE_FOLDERS) == "town/omaha, town/boreas"
