"""What the user has said of a file that leaves things out, and the questions that are still open."""

from metdesk.formats.base import Problem, ReadOptions, Source


class Assumptions:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._source, self._options = source, options
        self._questions: dict[tuple[str, str], dict[str, None]] = {}

    def given(self, option: str, variable: str, *, by_name_only: bool = False) -> str:
        """An option is one answer for all, or a list such as `p=Pa,t=K` by the name of a variable or a file."""
        text = (getattr(self._options, option) or "").strip()
        if "=" not in text:
            return "" if by_name_only else text
        pairs = (pair.partition("=") for pair in text.split(","))
        answers = {name.strip().casefold(): answer.strip() for name, _, answer in pairs}
        names = [variable] if by_name_only else [variable, self._source.name, self._source.origin.name]
        return next((answers[name.casefold()] for name in names if name.casefold() in answers), "")

    def ask(self, option: str, variable: str, question: str) -> None:
        """`question` has {} in place of the names of the variables that it concerns."""
        self._questions.setdefault((option, question), {})[variable] = None

    def problems(self) -> list[Problem]:
        problems = []
        for (option, question), variables in self._questions.items():
            names = ", ".join(list(variables)[:6]) + (f" and {len(variables) - 6} more" if len(variables) > 6 else "")
            problems.append(Problem(self._source.origin, question.replace("{}", names, 1), option=option))
        return problems
