"""A fit carried through the years ahead, under scenarios. The solving is here, and the valuing above."""
