"""A transport map that preconditions SMC: a change of variables that makes a posterior nearly normal.

Metropolis moves mix quickly in the mapped variables (Parno & Marzouk 2018), and so does SMC (Karamanis
et al. 2022). Those authors learn the map from samples. Here it is built before sampling, from
Gauss-Newton fits, which take far fewer solves of the model. A poor map slows a sampler, but does not
change the distribution that it targets.

| Module | What it holds |
|---|---|
| `gauss_newton` | The search for the posterior's modes |
| `profiling` | Profiles from a mode, which find its ridges and shoulders |
| `gaussianisation` | Marginal Gaussianisation of one coordinate |
| `profile_path` | Straightening along a profile path, and conditional rescaling across it |
| `shares` | Straightening of factors that only divide a total |
| `quadratic` | A triangular quadratic map, for the curvature that is left |
| `transport` | The composition of these maps with a linear whitening |
| `construction` | How that composition is built about a mode |
| `initial` | The distribution from which preconditioned tempering starts |
"""
