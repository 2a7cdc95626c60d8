"""Which estimators are asked for new transmitters, by what the user has given."""

from collections.abc import Iterator

from ..channel.estimators import Blind, Estimator, FromPaths, FromTraining
from ..channel.known import Training
from ..channel.segment_fit import SegmentFit
from .association import WEAKER
from .directions import Directions
from .segments import Segment


def estimators(
    fit: SegmentFit,
    segment: Segment,
    directions: Directions,
    training: Training | None,
    wanted: str | float | None,
    transmitters: int,
) -> Iterator[Estimator]:
    """Each is chosen once those before it have had their turn in the `fit`."""
    users = sum(each.user is not None for each in fit.lines)
    if training and (users < transmitters or not fit.is_settled or transmitters > 1):
        yield FromTraining(training)
    if directions.array:
        if not segment.beams and (not fit.is_settled or fit.has_more or directions.is_misled):
            directions.estimate(segment.seen)
        yield FromPaths(directions.responses(segment.beams))
    if isinstance(wanted, float) and len(fit.heard()) == 1:
        fit.refine()  # two elements show one angle only, and that is the stronger source's
        yield FromPaths(directions.response_at(wanted, segment.beams), is_given=True)
    tells_apart = bool(training or wanted is not None or transmitters > 1)
    if not fit.heard():
        yield Blind(replaces=not (tells_apart or directions.is_trusted))
    elif fit.lines and tells_apart and not fit.is_settled and not fit.changed:
        yield Blind()  # an interferer that has just come on would draw a line to itself
    if wanted == WEAKER and len(fit.heard()) == 1:
        fit.refine()
        yield Blind()
