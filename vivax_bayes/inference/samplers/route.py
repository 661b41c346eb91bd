from vivax_bayes.inference.samplers.initialisation import needs_preconditioning as needs_guide  # ALIAS  # noqa
