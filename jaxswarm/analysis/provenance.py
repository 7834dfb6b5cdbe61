"""The footnote to a reconstruction's mark, and that mark on the built-in algorithms."""

from collections.abc import Iterable

from jaxswarm.algorithms import ALGORITHMS
from jaxswarm.study.labels import DAGGER, marked

FOOTNOTE = f"{DAGGER} A reconstruction: a stand-in, not the published method."


def shown_name(name: str) -> str:
    """`marked` for a built-in algorithm. Any other text stays as it is."""
    return marked(name, ALGORITHMS[name].provenance) if name in ALGORITHMS else name


def footnotes(texts: Iterable[object]) -> list[str]:
    """The footnote, if one of the texts has the mark and none explains it yet."""
    with_mark = [text for text in texts if isinstance(text, str) and DAGGER in text]
    return [FOOTNOTE] if with_mark and not any(FOOTNOTE in text for text in with_mark) else []
