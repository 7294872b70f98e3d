"""Writes resources/grib_parameters.tsv: ecCodes' names and units of the WMO's and NCEP's GRIB 2 parameters.

Asking ecCodes for one name takes milliseconds, which is most of the time needed to list a file.
Parameters that are not in the table are still put to ecCodes.
"""

import csv
from pathlib import Path

import eccodes

TARGET = Path(__file__).resolve().parents[1] / "resources" / "grib_parameters.tsv"
NCEP, NO_CENTRE = 7, 255
CATEGORIES = {0: (*range(8), 14, 15, 16, 17, 19), 2: (0, 3, 4), 10: range(5)}


def main() -> None:
    handle = eccodes.codes_grib_new_from_samples("GRIB2")
    # On a level to which no parameter is tied, ecCodes gives the general name: t, not 2t.
    for key, value in (("tablesVersion", 34), ("localTablesVersion", 1), ("typeOfFirstFixedSurface", 104)):
        eccodes.codes_set(handle, key, value)
    rows = []
    for discipline, categories in CATEGORIES.items():
        eccodes.codes_set(handle, "discipline", discipline)
        for category in categories:
            eccodes.codes_set(handle, "parameterCategory", category)
            for number in (*range(90 if (discipline, category) in ((0, 1), (10, 0)) else 40), *range(192, 236)):
                centre = NCEP if number >= 192 else NO_CENTRE
                eccodes.codes_set(handle, "centre", centre)
                eccodes.codes_set(handle, "parameterNumber", number)
                if (short_name := eccodes.codes_get(handle, "shortName")) != "unknown":
                    words = [eccodes.codes_get(handle, key) for key in ("name", "units")]
                    rows.append([centre, discipline, category, number, short_name, *words])
    with TARGET.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(["centre", "discipline", "category", "number", "short_name", "name", "units"])
        writer.writerows(rows)


if __name__ == "__main__":
    main()
