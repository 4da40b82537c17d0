"""The paper's hedonic study, on the Baltimore house sales in place of its hotels.

python scripts/hedonic_study.py [REPORT.html]
"""

import sys

import cnls

ATTRIBUTES = [
    "NROOM",
    "DWELL",
    "NBATH",
    "PATIO",
    "FIREPL",
    "AC",
    "BMENT",
    "NSTOR",
    "GAR",
    "CITCOU",
    "LOTSZ",
    "SQFT",
]


def main() -> None:
    houses = cnls.data.baltimore()
    fit = cnls.fit(houses[ATTRIBUTES], houses["PRICE"], log_y=True)
    # A few very cheap sales make the residuals too skewed for the method of moments.
    frontier = cnls.stoned(fit, method="likelihood")
    study = cnls.hedonic(fit, stoned=frontier, folds=10)
    print(frontier.summary(), study.summary(), sep="\n\n")
    if sys.argv[1:]:
        cnls.report(fit, sys.argv[1], stoned=frontier, hedonic=study)


if __name__ == "__main__":
    main()
