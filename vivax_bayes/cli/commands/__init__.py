"""The commands, each a thin call to a public function.

A command's docstring is its ``--help`` text, which must be ASCII. Options that several commands take are
described once, in `vivax_bayes.cli.options`. Imports of the library wait inside the functions, so that
``--help`` stays quick.
"""
