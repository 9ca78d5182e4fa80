"""Standard distances and velocity ranges of the six nerves (tables 5.1 and 5.2 of the published method)."""

from dataclasses import dataclass

from nervetrace.analysis._errors import InputError


@dataclass(frozen=True)
class Anatomy:
    """The usual stimulation sites of a nerve, distal first, and the velocities that its fibres may have."""

    sites: tuple[str, ...]
    distances_mm: tuple[float, ...]  # from the recording electrode
    velocities_m_s: tuple[float, float]


NERVES = {
    "median": Anatomy(("Wrist", "Elbow", "Axilla", "Erb's point"), (80, 250, 330, 400), (15, 70)),
    "ulnar": Anatomy(("Wrist", "Below elbow", "Above elbow", "Axilla"), (80, 260, 370, 470), (15, 70)),
    "radial": Anatomy(("Forearm", "Elbow", "Spiral groove"), (80, 310, 400), (10, 70)),
    "peroneal": Anatomy(("Ankle", "Fibular head", "Knee", "Above knee"), (110, 420, 550, 650), (10, 70)),
    "tibial": Anatomy(("Ankle", "Knee", "Above knee", "Sciatic notch"), (110, 430, 540, 650), (10, 70)),
    "femoral": Anatomy(("Below inguinal", "Above inguinal", "Lumbar root"), (250, 500, 650), (10, 70)),
}
WIDEST_VELOCITIES_M_S = (10.0, 70.0)


def anatomy_of(nerve: str) -> Anatomy:
    if nerve not in NERVES:
        raise InputError(
            f"There are no standard values for the nerve {nerve!r}. Use one of {', '.join(NERVES)}."
        )
    return NERVES[nerve]
