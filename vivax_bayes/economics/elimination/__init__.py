"""The chance of ending local transmission, from whole cases simulated by chance."""
