import pytest

import vivax_bayes as vb


@pytest.fixture
def planned(tmp_path):
    """Project fits under a scenario file's text."""

    def project(fits, text="", **options):
        (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
        return vb.project(fits, scenarios=tmp_path / "plan.toml", **{"draws": 4} | options)

    return project
