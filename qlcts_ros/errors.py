"""The errors that a user can meet. Each names the thing, the value found and the way out."""

from collections.abc import Iterable
from difflib import get_close_matches


class QlctsError(Exception):
    """Base of this package's errors; `status` is the exit status of the command."""

    status = 1


class InputError(QlctsError, ValueError):
    """A scenario, log, policy or argument is malformed."""

    status = 2


class LearningError(QlctsError):
    """The data support no trustworthy policy."""

    status = 3


class TooLittleDataError(LearningError):
    """There are fewer usable windows than the unknowns need."""


class ExcitationError(LearningError):
    """The data lack the rank: some combination of channels never moves."""


class DeadInputError(ExcitationError):
    """An input never varies."""


class UnstabilisableError(LearningError):
    """The data show an unstable mode that no input reaches."""


class InfeasibleLmiError(LearningError):
    """The matrix inequality for a first gain has no solution."""


class RewardMismatchError(LearningError):
    """The reward is not a cost of the assumed form."""


class DivergenceError(LearningError):
    """The policy iteration left the stabilising policies, or did not settle."""


class CheckError(LearningError):
    """A gain was found, and failed the checks."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the likely one, or all of them."""
    known = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), known, n=1):
        return f"did you mean '{known[close[0]]}'?"
    return "choose from " + ", ".join(known.values())
