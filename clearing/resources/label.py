"""What a column, a row or a state of the model is."""

from typing import NamedTuple

from clearing.resources.indices import OPERATOR


class Label(NamedTuple):
    family: str  # such as offer_block or headroom
    element: str  # the name of the generator, the bus or the reserve that it is about
    part: str = ""  # where an element has several of one family: a block's number, or an award's reserve
    owner: int = OPERATOR  # the resource whose own it is. Any other is the system's

    @property
    def key(self) -> str:
        """The same in every stage of a case."""
        return repr(self[:3])
