"""Search for a site that is opened from disk.

The theme searches in a web worker, which a browser will not start from a file. The theme's own remedy is a
script that it fetches from the internet. Ours holds the worker's code as text, and starts it from memory.
"""

import json
from importlib.resources import files

PATH = "assets/iframe-worker.js"  # the theme fetches its own script unless one has this name


def script() -> str:
    """Give the JavaScript that makes ``new Worker(...)`` start the theme's search worker from memory."""
    workers = files("material") / "templates/assets/javascripts/workers"
    (worker,) = (path for path in workers.iterdir() if path.name.endswith(".min.js"))
    return f"""if (location.protocol === "file:") {{
  const code = new Blob([{json.dumps(worker.read_text("utf-8"))}], {{ type: "text/javascript" }});
  window.Worker = class extends Worker {{
    constructor() {{ super(URL.createObjectURL(code)); }}
  }};
}}
"""
