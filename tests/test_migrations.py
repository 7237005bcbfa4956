import re

from tests.conftest import ROOT


def test_no_migration_imports_live_code():
    ours = re.compile(r"^\s*(?:from|import) (?:\.|accounts|billing|portal).*", re.MULTILINE)
    paths = [*ROOT.glob("*/migrations/0*.py")]
    assert paths
    assert [(path.name, line) for path in paths for line in ours.findall(path.read_text())] == []
