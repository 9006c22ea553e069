"""`python -m experiments.publish NAME ...` copies studies from the work folder into results/.

The last digits of a mean differ between processors, so the copies keep four.
"""

import sys

import pandas as pd

from evsim._utils.files import write_files
from experiments.common import RESULTS, WORK, rounded_csv


def publish(name: str) -> None:
    """The summary, the tables and any comparison. Times are left out, since they vary."""
    tables = (file for file in (WORK / name).glob("*.csv") if file.name != "timing.csv")
    texts = (file for pattern in ("*.md", "*.tex") for file in (WORK / name).glob(pattern))
    contents = {file.name: rounded_csv(pd.read_csv(file)) for file in tables}
    contents |= {file.name: file.read_text(encoding="utf-8") for file in texts}
    write_files({RESULTS / name / file: content for file, content in contents.items()})


if __name__ == "__main__":
    for each in sys.argv[1:]:
        publish(each)
