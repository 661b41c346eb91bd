"""The fit file: one netCDF tree in ArviZ's layout that holds all that later commands need.

``observed_data``, ``posterior_predictive`` and ``log_likelihood`` run along the scored dates. The
whole series, with its gaps, and the weather are in ``constant_data``.

Format 2 adds to format 1 how the files were read, the day of the download, the shares reported by
then, and checksums. A format-1 file is read as one that remembers none of these.

Format 3 adds ``holidays`` and ``transmission_chance`` to the stored model file. A model that states
neither has neither, so an older file is read as it was written. It also adds the root attribute ``studies``,
which a fit to the counts alone lacks.
"""

FORMAT_VERSION = 3
