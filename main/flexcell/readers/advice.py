"""Try a remedy before a message suggests it.

Code that meets a problem knows which keys may help, but not whether they do. It names them in an
`Advice`. The work is then done again with each, and the message keeps those that succeed.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flexcell.errors import KeyProblemError

Changes = tuple[tuple[str, Any], ...]
"""Keys with their new values, in the order in which they are applied."""

_MOST_TRIALS = 40
_MOST_CHANGES = 3


class Remedy(NamedTuple):
    key: str
    values: Sequence[Any]
    sentence: str
    """Its {} stands for the values that work."""


@dataclass(frozen=True)
class Advice:
    remedies: Callable[[], Iterable[Remedy]]
    """The likeliest first. They are worked out only when a message needs them."""
    otherwise: str = ""
    """What is said if none works."""
    names_all: bool = False
    """Whether to go on after the first remedy that works."""


def single(key: str, value: Any, sentence: str, otherwise: str = "") -> Advice:
    return Advice(lambda: [Remedy(key, [value], sentence)], otherwise)


class AdvisedError(KeyProblemError):
    """Until its advice is tried, it says only what holds without a trial."""

    def __init__(self, problem: KeyProblemError, advice: Advice) -> None:
        super().__init__(problem.path, f"{problem.text} {advice.otherwise}".strip())
        self.finding = problem.text
        self.advice = advice

    def in_view_of(self, doubts: Sequence["Doubt"]) -> "AdvisedError":
        """What was doubted on the way may be the cause, so its remedies are tried first."""
        advices = [*(doubt.advice for doubt in doubts if not doubt.is_hint), self.advice]
        both = replace(self.advice, remedies=lambda: (r for a in advices for r in a.remedies()))
        return AdvisedError(KeyProblemError(self.path, self.finding), both)


class Doubt(NamedTuple):
    """A warning about what `key` says, which is most often a key of the source."""

    key: str
    finding: str
    advice: Advice
    is_hint: bool = False
    """The input is sound as it is read, so this is said only if another reading is sound too."""


class Trials:
    """`attempt` does the work with changed keys. It returns its doubts, or raises its problem."""

    def __init__(self, attempt: Callable[[Changes], Sequence[Doubt]]) -> None:
        self._attempt = attempt
        self._left = _MOST_TRIALS
        self._doubted: set[str] = set()
        """The keys that get a warning of their own."""

    def refusal(self, error: AdvisedError) -> KeyProblemError:
        remedy = self._words(error.advice, ()) or error.advice.otherwise
        return KeyProblemError(error.path, f"{error.finding} {remedy}".strip())

    def warnings(self, doubts: Sequence[Doubt]) -> list[str]:
        """At most one for each key."""
        said: dict[str, str] = {}
        self._doubted = {doubt.key for doubt in doubts if not doubt.is_hint}
        for doubt in sorted(doubts, key=lambda doubt: doubt.is_hint):
            if doubt.key not in said:
                remedy = self._words(doubt.advice, ())
                if remedy or not doubt.is_hint:
                    said[doubt.key] = f"{doubt.finding} {remedy or doubt.advice.otherwise}".strip()
        return list(said.values())

    def _words(self, advice: Advice, made: Changes) -> str:
        """The remedies that work after the changes already made, and nothing if none does."""
        sentences = []
        for remedy in advice.remedies() if len(made) < _MOST_CHANGES else ():
            is_new = remedy.key == "where" or remedy.key not in dict(made)  # Conditions add up.
            if is_new and (sentence := self._sentence(remedy, made)):
                sentences.append(sentence)
                if not advice.names_all:
                    break
        return " ".join(sentences)

    def _sentence(self, remedy: Remedy, made: Changes) -> str:
        working: dict[str, str] = {}
        for value in remedy.values:
            if (rest := self._rest((*made, (remedy.key, value)))) is not None:
                working[f'"{value}"' if remedy.key == "where" else str(value)] = rest
        if not working:
            return ""
        sentences = [remedy.sentence.replace("{}", _either(list(working)))]
        for rest in filter(None, dict.fromkeys(working.values())):
            values = [value for value in working if working[value] == rest]
            start = "Then" if len(values) == len(working) else f"With {_either(values)}, also"
            sentences.append(f"{start} {rest[0].lower()}{rest[1:]}")
        return " ".join(sentences)

    def _rest(self, changes: Changes) -> str | None:
        """What is left to do after these changes, or None if they lead nowhere."""
        if not self._left:
            return None
        self._left -= 1
        try:
            doubts = [doubt for doubt in self._attempt(changes) if not doubt.is_hint]
        except AdvisedError as error:
            return self._words(error.advice, changes) or None
        except KeyProblemError as problem:
            return None if problem.path else ""  # Without a path, it only asks for one more key.
        if any(doubt.key in dict(changes) and doubt.key != "where" for doubt in doubts):
            return None
        new = (doubt.advice for doubt in doubts if doubt.key not in self._doubted)
        return next(filter(None, (self._words(advice, changes) for advice in new)), "")


def _either(words: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
