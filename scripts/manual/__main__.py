"""Check the manual's code blocks, run them, and build the site in out/docs/site/."""

import argparse
import shutil
import sys
import time

from sphinx.cmd.build import build_main

from scripts.manual import blocks, findings, keys, pages, running
from validation.common import OUT, ROOT

SOURCE, SITE = OUT / "docs" / "source", OUT / "docs" / "site"


def check(written: list[running.Page]) -> list[str]:
    found = [f"docs/keys/{name} is out of date. Run make keys." for name in keys.stale()]
    if findings.is_stale():
        found.append("docs/findings.md is out of date. Run make keys.")
    for page in written:
        found += [f"{page.name}:{line}: {fault}" for line, fault in blocks.faults(page.text)]
    return found


def run(written: list[running.Page], quick: bool, only: str) -> None:
    for page in written:
        steps = page.quick_steps if quick else page.steps
        if not steps or only not in page.name or (page.is_current and not quick):
            continue
        if not page.has_data:
            print(f"{page.name}: not run, since its field data are not in {running.DATA}")
            continue
        start = time.perf_counter()
        running.run(page, steps)
        seconds = time.perf_counter() - start
        print(f"{page.name}: ran {len(steps)} of {len(page.steps)} blocks in {seconds:.0f} s")


def build(written: list[running.Page]) -> int:
    """Sphinx's exit status. Any warning fails, such as a link to no page or heading."""
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    pages.write([*written, *pages.api()], SOURCE)
    options = ["-q", "-W", "-c", ROOT / "docs" / "site", "-d", SOURCE / ".doctrees"]
    status = build_main(list(map(str, [*options, SOURCE, SITE])))
    for report in SOURCE.glob("runs/*/*.html"):
        copy = SITE / report.relative_to(SOURCE)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(report, copy)
    return status


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="run only the blocks that CI runs")
    parser.add_argument("only", nargs="?", default="", help="run only pages whose path holds this")
    sys.stdout.reconfigure(line_buffering=True)
    asked, written = parser.parse_args(), pages.read()
    if found := check(written):
        sys.exit("\n".join(found))
    run(written, asked.quick, asked.only)
    if status := build(written):
        sys.exit(status)
    print(f"The manual is at {(SITE / 'index.html').relative_to(ROOT)}")
