"""Every kind of element. A new one is a file beside this, an entry here, and a field of the case."""

from typing import Any

from clearing.resources.bus import Buses
from clearing.resources.constraint import Constraints
from clearing.resources.contingency import Contingencies
from clearing.resources.fuel import Fuels
from clearing.resources.generator import Generators
from clearing.resources.kind import Kind, ResourceKind, Rule
from clearing.resources.line import Interfaces, Lines
from clearing.resources.link import Links
from clearing.resources.load import Loads
from clearing.resources.loss_curve import IdleLosses
from clearing.resources.reserve import Reserves
from clearing.resources.storage import StorageUnits
from clearing.resources.variable import Variables

# In the order of the result tables.
RESOURCE_KINDS: tuple[type[ResourceKind[Any]], ...] = (Generators, StorageUnits, Loads)

# In the order of a case's tables.
KINDS: tuple[type[Kind[Any]], ...] = (
    Buses,
    Lines,
    Links,
    Interfaces,
    Contingencies,
    *RESOURCE_KINDS,
    Reserves,
    Fuels,
    Variables,
    Constraints,
)

# In the order of the stage's columns. A rule may use what those before it declare, as reserves add up the awards.
RULES: tuple[type[Rule], ...] = (
    *RESOURCE_KINDS,
    Links,
    Buses,
    Reserves,
    Interfaces,
    IdleLosses,
    Variables,
    Constraints,
)
