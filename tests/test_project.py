import re
import tomllib
from importlib.metadata import requires

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.conftest import ROOT


def test_requirements_pin_exactly_what_pyproject_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pinned = [Requirement(line) for line in lines if not line.startswith("#")]
    pins = {
        canonicalize_name(pin.name): str(pin.specifier).removeprefix("==")
        for pin in pinned
        if not pin.marker or pin.marker.evaluate()
    }

    seen = set()
    wanted = [*map(Requirement, project["dependencies"] + project["optional-dependencies"]["dev"])]
    while wanted:
        need = wanted.pop()
        name = canonicalize_name(need.name)
        assert name in pins, f"{need} is not pinned: run `make lock`"
        assert need.specifier.contains(pins[name]), f"{need} is pinned at {pins[name]}"
        for extra in {"", *need.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                further = map(Requirement, requires(name) or [])
                wanted += [
                    r for r in further if not r.marker or r.marker.evaluate({"extra": extra})
                ]
    assert {name for name, _extra in seen} == pins.keys()


def test_the_compose_file_passes_on_every_setting():
    read = re.findall(r'env\.\w+\(\s*"([A-Z_]+)"', (ROOT / "portal/settings.py").read_text())
    passed = re.findall(
        r"^    ([A-Z_]+):", (ROOT / "deploy/compose.yaml").read_text(), re.MULTILINE
    )
    assert {*read} - {*passed} == {"DATA_DIR", "DATABASE_IS_POOLED", "DEBUG"}
