"""The names of a stage's columns and rows. Later layers ask for a family, and never guess from a shape or a place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from clearing.arrays import Ints, Mask
from clearing.codec import stored
from clearing.resources.label import Label


@stored
@dataclass(frozen=True)
class Labels:
    """Each word is kept once, since a large stage has a hundred thousand labels."""

    families: list[str]
    words: list[str]
    places: Ints  # (labels, 3): each one's family among the families, and its element and part among the words
    owner: Ints

    @classmethod
    def of(cls, labels: Sequence[Label]) -> "Labels":
        families, words = dict[str, int](), dict[str, int]()
        places = [
            (
                families.setdefault(label.family, len(families)),
                words.setdefault(label.element, len(words)),
                words.setdefault(label.part, len(words)),
            )
            for label in labels
        ]
        owner = np.array([label.owner for label in labels], dtype=np.int32)
        return cls(list(families), list(words), np.array(places, dtype=np.int32).reshape(-1, 3), owner)

    def __getitem__(self, index: int) -> Label:
        family, element, part = self.places[index].tolist()
        return Label(self.families[family], self.words[element], self.words[part], int(self.owner[index]))

    def __iter__(self) -> Iterator[Label]:
        return (self[index] for index in range(len(self.owner)))

    def are(self, *families: str) -> Mask:
        """Whether each is of one of these families."""
        is_wanted = np.array([family in families for family in self.families], dtype=bool)
        return is_wanted[self.places[:, 0]]

    def parts(self, among: Mask) -> list[str]:
        return [self.words[part] for part in self.places[among, 2].tolist()]
