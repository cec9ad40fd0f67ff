"""Optional physical units. The model's own are the bond length b and the time b^2 / D."""

from dataclasses import dataclass
from math import inf, pi

from gemfold.errors import ModelError

_NM_PER_MICROMETRE = 1000
#: kT at 37 degrees Celsius, in Pa nm^3.
_THERMAL_ENERGY = 1.380649e4 * 310.15


@dataclass(frozen=True)
class Units:
    """What a length and a time of the model are worth. Contact data say nothing about either.

    Attributes
    ----------
    bead_size
        The bond length b in nm: the root-mean-square length of a bond of the bare chain.
    diffusion
        The diffusion coefficient D of one free bead, in square micrometres a second.
    """

    bead_size: float | None = None
    diffusion: float | None = None

    def __post_init__(self) -> None:
        for what, value, unit in (
            ("bead size", self.bead_size, "nm"),
            ("diffusion coefficient", self.diffusion, "um^2/s"),
        ):
            if value is not None and not 0 < value < inf:
                raise ModelError(f"The {what} is {value:g}. Give a positive number, in {unit}.")
        if self.diffusion is not None and self.bead_size is None:
            raise ModelError(
                "A diffusion coefficient gives seconds only with a bead size. Give both, or calibrate first."
            )

    @classmethod
    def of(cls, source: object, bead_size: float | None = None, diffusion: float | None = None) -> "Units":
        """The units for a model or a fit. A fit's own bead size holds unless another is given."""
        return cls(getattr(source, "bead_size", None) if bead_size is None else bead_size, diffusion)

    @property
    def length(self) -> float:
        """The length b, in `length_name`."""
        return self.bead_size or 1.0

    @property
    def time(self) -> float:
        """The time b^2 / D, in `time_name`."""
        return (self.length / _NM_PER_MICROMETRE) ** 2 / self.diffusion if self.diffusion else 1.0

    @property
    def modulus(self) -> float:
        """kT / (3 pi b^3), in `modulus_name`: the medium that holds a sphere b across with kT / b^2."""
        return _THERMAL_ENERGY / (3 * pi * self.bead_size**3) if self.bead_size else 1.0

    @property
    def modulus_name(self) -> str:
        """``Pa``, or ``G0`` for kT / (3 pi b^3)."""
        return "Pa" if self.bead_size else "G0"

    @property
    def length_name(self) -> str:
        """``nm`` or ``b``."""
        return "nm" if self.bead_size else "b"

    @property
    def time_name(self) -> str:
        """``s``, or ``tau`` for b^2 / D."""
        return "s" if self.diffusion else "tau"
