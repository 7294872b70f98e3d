"""Everything that is loaded: fields (read or derived), reports, soundings, stations and problems."""

from metdesk.desk.catalogue.catalogue import Catalogue
from metdesk.desk.catalogue.lookup import Lookup, Rule
from metdesk.desk.catalogue.query import Query

__all__ = ["Catalogue", "Lookup", "Query", "Rule"]
