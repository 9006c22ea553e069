"""Write results/coverage_developed.md."""

from experiments.common import Page
from experiments.coverage.designs import DEVELOPED
from experiments.coverage.tables import add_part


def main() -> None:
    """Run or resume the designs that the rules were chosen on."""
    page = Page(
        "coverage_developed",
        "Coverage on the models that the rules were chosen on",
        """The method, the terms and the checks are those of [coverage.md](coverage.md). Levels in
        units have return periods from 10 to 100. Made by `make coverage-developed`.""",
    )
    add_part(page, "Developed on", DEVELOPED)
    page.finish()


if __name__ == "__main__":
    main()
