"""The answers of the first screen. Each sentence is chosen by the results, and holds for bad ones."""
