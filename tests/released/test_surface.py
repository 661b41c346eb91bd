"""Every name, flag, JSON key, file and column that a release offered is still there."""

import pytest

from tests.released import surface
from tests.released.surface import COMMANDS, FORMAT_1, FORMAT_2
from vivax_bayes.workflow.decision import analysis

RECORDED = {
    line
    for release in (FORMAT_1, FORMAT_2)
    for line in (release / "surface.txt").read_text("utf-8").splitlines()
}


def test_no_public_name_parameter_attribute_or_flag_has_gone():
    promised = {line for line in RECORDED if ": " not in line}
    assert len(promised) > 1000
    names = [line.removeprefix("vivax_bayes.") for line in promised]
    assert sorted(promised - {*surface.python_surface(names), *surface.flags()}) == []


@pytest.mark.slow
@pytest.mark.parametrize("label", COMMANDS)
def test_no_json_key_file_or_column_has_gone(label, tmp_path, monkeypatch):
    monkeypatch.setattr(analysis, "SENSITIVITY_DRAWS", 20)
    promised = {line for line in RECORDED if line.startswith(f"{label}: ")}
    assert promised
    assert sorted(promised - set(surface.outputs(label, tmp_path))) == []
