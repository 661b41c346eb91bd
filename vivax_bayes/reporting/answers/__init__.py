"""The answers on the report's first screen. The results choose each sentence, so it holds for bad fits
too.
"""
