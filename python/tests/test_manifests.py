"""The versions that the manifests declare."""

import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def read(name):
    return tomllib.loads((ROOT / name).read_text())


@pytest.mark.parametrize("manifest", ["Cargo.toml", "python/Cargo.toml"])
def test_the_lowest_crates_declared_are_the_locked_ones_on_which_all_tests_run(manifest):
    locked = {(crate["name"], crate["version"].partition("+")[0]) for crate in read("Cargo.lock")["package"]}
    tables = [read(manifest), *read(manifest).get("target", {}).values()]
    wanted = [item for table in tables for item in table.get("dependencies", {}).items()]
    lowest = {
        (name, spec if isinstance(spec, str) else spec["version"]) for name, spec in wanted if name != "swapmeans"
    }
    assert lowest
    assert lowest - locked == set()
