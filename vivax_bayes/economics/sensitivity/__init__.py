"""How far the value of rapid tests rests on each assumption."""
