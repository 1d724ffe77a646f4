from speedcast_training.studies.fitting import recipes


def test_a_study_fits_with_its_target_seed_and_preset(follower, linear_law, tmp_path):
    preset = tmp_path / "mine.yaml"
    preset.write_text("idm: {evaluations: 60, bounds: {time_gap: [2.5, 2.5]}}")
    (recipe,) = recipes(["idm", "idm"], ["gap"], 7, str(preset))
    file = recipe.fit([follower(linear_law, 60)])
    assert file.settings["time_gap"] == 2.5
    assert (file.fitted_on["target"], file.fitted_on["seed"]) == ("gap", 7)
