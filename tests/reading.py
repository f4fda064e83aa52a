"""Read a report as people do: its page in a browser, and its tables through LaTeX.

`python tests/reading.py RESULTS` does both for a finished run.
"""

import itertools
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

MOST_OPEN = 5
OFFLINE = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


def overfull(tables, folder):
    """What LaTeX complains of when the tables stand in an article, each cited."""
    lines = [r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"]
    for table in tables:
        lines += [rf"See Table~\ref{{{x}}}.\par" for x in re.findall(r"\\label{(.*?)}", table)]
        lines += [table]
    lines += [r"\end{document}"]
    (folder / "tables.tex").write_text("\n".join(lines), encoding="utf-8")
    for _ in range(2):
        command = ["pdflatex", "-interaction=batchmode", "-no-shell-escape", "tables.tex"]
        subprocess.run(command, cwd=folder, capture_output=True, timeout=600)
    log = (folder / "tables.log").read_text(errors="replace")
    faults = r"^!.*|^Overfull.*|Float too large.*|Missing character.*|.*(?:undefined|multiply).*"
    return re.findall(faults, log, re.MULTILINE)


def browse(path, widths=(1280, 390), scripts=(True, False)):
    """The faults of every view, reached by its link, at each width, with and without scripts."""
    from playwright.sync_api import sync_playwright

    faults = []

    def heard(message):
        faults.append(str(message))

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        for width, scripted in itertools.product(widths, scripts):
            page = browser.new_page(
                viewport={"width": width, "height": 800},
                java_script_enabled=scripted,
                permissions=["clipboard-read", "clipboard-write"],
                offline=True,
            )
            page.set_default_timeout(120_000)
            page.on("console", heard)
            page.on("pageerror", heard)
            page.goto(Path(path).resolve().as_uri())
            faults.extend(f"{width} px: {fault}" for fault in _faults(page, scripted))
            page.close()
    return faults


def _faults(page, scripted):
    answers = page.evaluate(_BOTTOMS)
    if len(answers) != 3 or not 0 < max(answers) <= 800:
        yield "the three answers are not on the first screen"
    for link in page.locator("nav a").all():
        name = link.get_attribute("href")
        link.click()
        found = page.evaluate(_VIEW, name)
        checks = {
            "is not the only view shown": found["views"] != [name],
            "starts with the links out of sight": found["scrolled"] > 0,
            f"has {found['open']} figures and tables open": found["open"] > MOST_OPEN,
            "scrolls sideways": found["sideways"],
            "has a broken figure": found["broken"],
        }
        yield from (f"{name} {fault}" for fault, occurs in checks.items() if occurs)
    page.locator("nav a[href='#study-1']").click()
    file = page.locator("#study-1 .file").first
    with page.expect_download() as download:
        file.locator("a").click()
    if not (saved := Path(download.value.path()).read_text(encoding="utf-8")):
        yield "a table cannot be saved"
    if scripted:
        file.locator("button").click()
        if page.evaluate("navigator.clipboard.readText()") != saved:
            yield "a table cannot be copied"


_BOTTOMS = """[...document.querySelectorAll("#overview .answer")]
    .map((answer) => answer.getBoundingClientRect().bottom)"""
_VIEW = """(name) => {
    const shown = (selector) =>
        [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
    const found = {
        views: shown(".view").map((view) => "#" + view.id),
        open: shown("figure, .table").length,
        scrolled: scrollY,
    };
    const closed = document.querySelectorAll(name + " details:not([open])");
    closed.forEach((each) => (each.open = true));
    found.sideways = document.documentElement.scrollWidth > innerWidth;
    found.broken = shown("img").some((image) => !image.naturalWidth);
    closed.forEach((each) => (each.open = false));
    return found;
}"""

if __name__ == "__main__":
    results = Path(sys.argv[1])
    tables = [path.read_text(encoding="utf-8") for path in sorted(results.rglob("*.tex"))]
    with tempfile.TemporaryDirectory() as scratch:
        found = overfull(tables, Path(scratch)) + browse(results / "report.html")
    print(*found, f"{len(tables)} tables and the page: {len(found)} faults", sep="\n")
    sys.exit(bool(found))
