"""Make the manual's pictures of the report and the bulletin again, from the synthetic example.

It needs Chromium on the path. An argument names a folder in which to keep the pages.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import vivax_bayes as vb

ROOT = Path(__file__).parents[2]
CASES = ROOT / "data" / "synthetic_cases.csv"
WEATHER = ROOT / "data" / "synthetic_weather.csv"


def take_screenshot(page: Path, width: int, height: int) -> None:
    """Save the top of an HTML page, `width` by `height` pixels, among the manual's pictures."""
    browser = shutil.which("chromium") or sys.exit("Install Chromium, and put it on the path.")
    picture = ROOT / "docs" / "pictures" / f"{page.stem}-first-screen.png"
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root without it
    flags += [f"--window-size={width},{height}", f"--screenshot={picture}"]
    subprocess.run([browser, *flags, page.resolve().as_uri()], check=True, capture_output=True)


def main(folder: Path) -> None:
    """Run the example to one week of July, add the next week, and photograph both pages."""
    vb.run(vb.read_cases(CASES, until="2023-07-08"), WEATHER, out=folder)
    vb.refresh(folder, CASES, WEATHER, until="2023-07-15")
    vb.bulletin(folder, out=folder / "bulletin.html")
    take_screenshot(folder / "report.html", 1100, 900)
    take_screenshot(folder / "bulletin.html", 900, 1100)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
