"""Parsing single cells: `numbers`, times (`stamps`), headings (`words`), `places` and `countries`."""
