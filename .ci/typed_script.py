"""A user's script. `.ci/run` has mypy read it against the installed wheel, outside the checkout."""

from typing import assert_type

import pandas as pd

import vivax_bayes as vb

fit = vb.fit("cases.csv")
assert_type(fit, vb.Fit)
assert_type(fit.seed, int)
assert_type(vb.project(fit), vb.Projection)
summary: pd.DataFrame = fit.summary()
vb.fit("cases.csv", seed="one")  # type: ignore[arg-type]  # mypy must object, or this comment is an error
