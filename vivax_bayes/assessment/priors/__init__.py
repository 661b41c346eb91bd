"""How far a posterior rests on its priors.

| Module | What it holds |
|---|---|
| `power_scaling` | Whether the counts or the prior decide each quantity |
| `variants` | The stated set of other priors |
| `importance` | Multiple importance sampling from draws under several priors |
| `posteriors` | The posterior under each variant: reweighted or refitted |
| `profile` | The likelihood along one quantity |
"""
