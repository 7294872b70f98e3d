"""Case tables from the loaded runs and what was then observed, and the desk's archive of them."""

from metdesk.desk.cases.archive import archived, keep, update_archive, with_element
from metdesk.desk.cases.building import Built, build_cases
from metdesk.desk.cases.extraction import ELEMENTS

__all__ = ["ELEMENTS", "Built", "archived", "build_cases", "keep", "update_archive", "with_element"]
