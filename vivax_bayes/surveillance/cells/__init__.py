"""Parsing the text of single cells: `numbers`, times (`stamps`), headings (`words`) and `places`."""
