"""Copy the tables and figures that `hlvm reproduce --out DIR` made into docs/reproduction.md."""

import argparse
import re
from pathlib import Path

from PIL import Image

PAGE = Path(__file__).parents[1] / "docs" / "reproduction.md"
TABLE = re.compile(r"^(\|.*\n)(?:\|.*\n)+", re.MULTILINE)
TALLY = re.compile(r"^Of \d+ claims: .*", re.MULTILINE)
INTERVAL = re.compile(r" \([\d.e%-]+ to [\d.e%-]+\)")  # the page leaves these to the report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    folder = parser.parse_args().folder
    report, page = (file.read_text("utf-8") for file in (folder / "report.md", PAGE))

    by_header = {table[1]: INTERVAL.sub("", table[0]) for table in TABLE.finditer(report)}
    for table in TABLE.finditer(page):
        if table[1] not in by_header:
            raise SystemExit(f"The report has no table with the page's header {table[1]}")
    page = TABLE.sub(lambda table: by_header[table[1]], page)
    page = TALLY.sub(TALLY.findall(report)[0], page)
    PAGE.write_text(page, "utf-8")

    for link in re.findall(r"\]\((images/.+?\.png)\)", page):
        picture = Image.open(folder / Path(link).name).convert("RGB")
        small = picture.quantize(64, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        small.save(PAGE.parent / link, optimize=True)


if __name__ == "__main__":
    main()
