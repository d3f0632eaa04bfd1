"""Plan factorial experiments in blocks that keep the interactions you need, and analyse their results.

The names in `__all__` are the public interface. Submodules are internal and may change.
"""

from ._model.errors import CatalogueError, NoDesignExists, SearchIncomplete, WaysOut
from ._public.analysis import Analysis
from ._public.analyze import analyze
from ._public.audit import Audit, check
from ._public.augment import augment
from ._public.catalogue_lists import arrays, export_templates, fractions, read_templates, scan, templates
from ._public.design import design, from_grouping
from ._public.design_class import Design
from ._public.experiment import Experiment, experiment
from ._public.options import options
from ._public.theory import phi_max, sufficient_conditions
from ._reading.factor_file import read_factors
from ._tables.build import build
from ._tables.verify import verify

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "Audit",
    "CatalogueError",
    "Design",
    "Experiment",
    "NoDesignExists",
    "SearchIncomplete",
    "WaysOut",
    "analyze",
    "arrays",
    "augment",
    "build",
    "check",
    "design",
    "experiment",
    "export_templates",
    "fractions",
    "from_grouping",
    "options",
    "phi_max",
    "read_factors",
    "read_templates",
    "scan",
    "sufficient_conditions",
    "templates",
    "verify",
]
