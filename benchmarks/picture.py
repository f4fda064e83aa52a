"""Take the README's picture of the report's first screen. It needs playwright and Chromium.

python benchmarks/picture.py results
"""

import argparse
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).resolve().parent.parent / "docs/figures/report.png"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("results", type=Path)
parser.add_argument("--output", type=Path, default=PICTURE)
args = parser.parse_args()
if not (report := args.results / "report.html").is_file():
    parser.error(f"there is no {report}")

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(
        executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
    )
    page = browser.new_page(viewport={"width": 1280, "height": 900}, device_scale_factor=1.25)
    page.goto(report.resolve().as_uri(), timeout=300_000)
    bottom = page.locator("#overview .first").evaluate(
        "each => each.getBoundingClientRect().bottom"
    )
    page.screenshot(path=args.output, clip={"x": 0, "y": 0, "width": 1280, "height": bottom + 12})
print(args.output)
