"""The structure of a system of components: series(...), parallel(...), at_least(k, ...), standby(...)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from symsmp._errors import SymsmpError, quoted, suggestion
from symsmp._expressions.parser import Parser, is_name

_KINDS = ("series", "parallel", "at_least", "standby")


class Block(NamedTuple):
    """Works while `needed` of its members do. A component's name stands for all its copies."""

    needed: int
    members: tuple[Block | str, ...]
    is_standby: bool = False

    def works(self, working: Mapping[str, int]) -> bool:
        return (
            sum(working[each] if isinstance(each, str) else each.works(working) for each in self.members) >= self.needed
        )

    def demands(self) -> Iterator[tuple[str, int]]:
        """How many copies are needed, of each component that is a block's only member."""
        for each in self.members:
            yield from each.demands() if isinstance(each, Block) else [(each, self.needed)] * (len(self.members) == 1)

    def names(self) -> Iterator[str]:
        for each in self.members:
            yield from [each] if isinstance(each, str) else each.names()

    def waiting(self, working: Mapping[str, int]) -> Iterator[str]:
        """The components that stand by, because an earlier member of their standby block works."""
        covered = False
        for each in self.members:
            block = Block(1, (each,)) if isinstance(each, str) else each
            yield from block.names() if covered else () if isinstance(each, str) else each.waiting(working)
            covered = covered or (self.is_standby and block.works(working))


def _member(parser: Parser, counts: Mapping[str, int]) -> Block | str:
    word = parser.take()
    if word.isdecimal() and parser.accept("of"):
        return _block(int(word[:9]), [parser.nested(lambda: _member(parser, counts))], counts)
    if (
        not is_name(word)
        or (parser.peek() == "(" and word not in _KINDS)
        or (parser.peek() != "(" and word not in counts)
    ):
        raise SymsmpError(
            f"{quoted(word)} is not known. {suggestion(word, _KINDS if parser.peek() == '(' else counts)}"
        )
    if not parser.accept("("):
        return word
    needed = 1
    if word == "at_least":
        if not (count := parser.take()).isdecimal():
            raise SymsmpError("at_least begins with a whole number, as in at_least(2, pump)")
        needed = int(count[:9])
        parser.expect(",")
    members = [parser.nested(lambda: _member(parser, counts))]
    while parser.accept(","):
        members.append(parser.nested(lambda: _member(parser, counts)))
    parser.expect(")")
    if word == "standby" and len(members) == 1:
        raise SymsmpError(
            "standby takes a main block and its spares. For spare copies of one kind, use parallel and active = 1"
        )
    return _block(None if word == "series" else needed, members, counts)._replace(is_standby=word == "standby")


def _block(needed: int | None, members: list[Block | str], counts: Mapping[str, int]) -> Block:
    size = sum(counts[each] if isinstance(each, str) else 1 for each in members)
    if needed is not None and not 1 <= needed <= size:
        raise SymsmpError(f"it asks for {needed} out of {size}")
    return Block(size if needed is None else needed, tuple(members))


def parse_diagram(text: str, counts: Mapping[str, int]) -> Block:
    try:
        parser = Parser(text)
        found = _member(parser, counts)
        parser.expect("")
    except SymsmpError as error:
        raise SymsmpError(f"cannot read {quoted(text)}: {error}") from None
    return _block(None, [found], counts) if isinstance(found, str) else found
