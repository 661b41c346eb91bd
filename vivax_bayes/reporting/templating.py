"""Filling in the Jinja templates of the pages, which all extend ``templates/base.html``."""

from jinja2 import Environment, PackageLoader, StrictUndefined


def render_template(name: str, **values: object) -> str:
    """Fill the file `name` of the ``templates`` folder with `values`, and return the HTML.

    Values are escaped, since some are users' text. A value that is needed and not given raises an error.
    """
    environment = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template(name).render(**values)
