"""Refresh the tables and figures of docs/papers.md from `pickroute reproduce`.

The page has a pair of markers for each experiment; what stands between them is replaced.
"""

import argparse
import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pickroute as pr
from pickroute.cli.output import progress
from pickroute.formats.atomic import write_text
from pickroute.studies.papers import EXPERIMENTS

DOCS = Path(__file__).parent.parent / "docs"


def refresh(name: str, work: Path, per_class: int | None) -> None:
    with progress(name) as update:
        report = pr.reproduce(
            name, out=work, per_class=per_class if name == "scholz-batching" else None, progress=update
        )
    figures = sorted(work.glob(f"{name}-*.png"))
    for figure in figures:
        shutil.copy(figure, DOCS / "images")
    block = report.to_text() + "".join(f"\n![{figure.stem}](images/{figure.name})\n" for figure in figures)
    page = (DOCS / "papers.md").read_text(encoding="utf-8")
    begin, end = f"<!-- {name} -->\n", f"<!-- end of {name} -->"
    write_text(DOCS / "papers.md", re.sub(f"(?s){begin}.*{end}", lambda _: f"{begin}{block}{end}", page))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(EXPERIMENTS), help="(default: all)")
    parser.add_argument("--per-class", type=int, help="instances per class for scholz-batching (default: all)")
    args = parser.parse_args()
    for experiment in args.names:
        with TemporaryDirectory() as folder:
            refresh(experiment, Path(folder), args.per_class)
