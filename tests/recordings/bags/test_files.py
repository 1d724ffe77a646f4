"""The order of a bag's parts."""

import pytest

from speedcast.recordings.drives import find_drives

NAMES = {
    "counter first": [f"{i}_run_2024_03_05-08_00_{59 - i}" for i in range(12)],
    "no counter": [f"part-{letter}" for letter in "qwertyuiopas"],
}


@pytest.fixture
def parts(tmp_path, messages, simulate):
    def write(names, listed, samples=None):
        (bag := tmp_path / "bag").mkdir()
        samples = samples or simulate(5 * len(names))
        for i, name in enumerate(names):
            part = messages.write(tmp_path / f"p{i}", messages.of(samples[5 * i : 5 * i + 5]))
            next(part.glob("*.mcap")).rename(bag / f"{name}.mcap")
        if listed is not None:
            paths = "".join(f"    - {name}.mcap\n" for name in listed)
            (bag / "metadata.yaml").write_text(f"info:\n  relative_file_paths:\n{paths}")
        return bag, samples

    return write


@pytest.mark.parametrize("listing", [list, sorted, lambda names: names[:3]], ids=range(3))
def test_counters_and_times_outweigh_a_wrong_listing(parts, read, listing):
    bag, samples = parts(NAMES["counter first"], listing(NAMES["counter first"]))
    assert read(bag) == samples


def test_counted_parts_with_no_metadata_are_one_drive(parts, read):
    bag, samples = parts(NAMES["counter first"], None)
    assert find_drives([bag]) == [bag]
    assert read(bag) == samples


def test_parts_that_nothing_lists_go_by_time(parts, read):
    bag, samples = parts(NAMES["no counter"], [])
    assert read(bag) == samples


def test_the_listing_holds_where_the_clock_was_set_back(parts, read, simulate):
    samples = simulate(15)[5:] + simulate(5)
    bag, _ = parts(["c", "a b", "b"], ["c", "a b", "b"], samples)
    assert read(bag) == samples
