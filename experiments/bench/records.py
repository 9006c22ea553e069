"""`python -m experiments.bench.records FOLDER` writes the files that the benchmark reads."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

import evsim
from experiments.coverage.networks import brown_resnick


def faulty_network(rng: np.random.Generator) -> pd.DataFrame:
    """35 stations over 70 years: rounded, a third zeros, with late starts and other gaps."""
    x = brown_resnick(35, 0.25, power=1).sample(70, rng, margins="gumbel")
    is_gap = (np.arange(70)[:, None] < rng.integers(30, size=35)) | (rng.random(x.shape) < 0.05)
    return pd.DataFrame(np.maximum(x, 0).round(1)).mask(is_gap).add_prefix("s")


def main() -> None:
    """Hourly records of 50 stations, wide and long, and two tables of maxima."""
    folder, rng = Path(sys.argv[1]), np.random.default_rng(0)
    maxima = evsim.Logistic(0.5, 3).sample(5000, rng, margins="gumbel")
    pd.DataFrame(maxima, columns=list("abc")).to_csv(folder / "rows.csv", index=False)
    faulty_network(np.random.default_rng(1)).to_csv(folder / "faulty.csv", index=False)
    times = (
        pd.date_range("1981-01-01", "2020-12-31 23:00", freq="h")
        .strftime("%Y-%m-%d %H:%M")
        .tolist()
    )
    texts = np.array([f"{tenth / 10:.1f}" for tenth in range(1000)], dtype=object)
    values = texts[np.minimum(rng.exponential(30, (len(times), 50)).astype(int), 999)]
    names = [f"s{j}" for j in range(50)]
    lines = [
        ",".join(["time", *names]),
        *(",".join([t, *row]) for t, row in zip(times, values, strict=True)),
    ]
    (folder / "wide.csv").write_text("\n".join(lines))
    (folder / "decade.csv").write_text("\n".join(lines[: len(lines) // 4]))
    precise = pd.DataFrame(rng.exponential(3, values.shape), pd.Index(times, name="time"), names)
    arrow_csv.write_csv(
        pa.Table.from_pandas(precise.reset_index()),
        folder / "precise.csv",
        arrow_csv.WriteOptions(quoting_style="none"),
    )
    with open(folder / "long.csv", "w") as file:
        file.write("station,time,rain\n")
        for name, column in zip(names, values.T, strict=True):
            file.writelines(f"{name},{t},{x}\n" for t, x in zip(times, column, strict=True))


if __name__ == "__main__":
    main()
