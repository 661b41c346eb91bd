"""Climate rates and the simulators. Arrays in, arrays out: no files and no PyMC."""
