"""Time and memory of a red supergiant's supernova, from its explosion to 150 d."""

from pathlib import Path
from tempfile import TemporaryDirectory

from process import DATA, Rows, cost_of, print_rows

STAR = DATA / "models" / "snec" / "15Msol_RSG.short"


def measure() -> Rows:
    """On one thread: SNEC's star, or the built-in one if that is absent."""
    options = ["--threads=1", "--set=progenitor.ni56=0.05Msun"]
    options += [f"--set=progenitor.source={STAR}"] if STAR.exists() else []
    with TemporaryDirectory() as name:
        folder = Path(name)
        brief = "--set=lightcurve.until=6d", "--set=flow.zones=40", "--set=grid.zones=8"
        cost_of("run", "type-iip", *options, *brief, output=folder / "warm-up")
        grey = cost_of("run", "type-iip-grey", *options, output=folder / "grey")
        nlte = cost_of("run", "type-iip", *options, output=folder / "nlte")
    return grey.rows("red supergiant to 150 d, grey") + nlte.rows("the same in NLTE")


if __name__ == "__main__":
    print_rows(measure())
