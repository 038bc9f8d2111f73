"""This module lays out `--help`, with commands and options under headings and each option's default beside it."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import click

_GAP = 2  # spaces between a flag and its description
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"  # keeps a default on the same line as the word "default"


class Rank(IntEnum):
    """A heading's rank sets its place in `--help`, so that what most users need comes first."""

    GENERAL = 0
    FOR_SOME_METHODS = 1
    FOR_THE_MACHINE = 2


@dataclass(frozen=True)
class InWords:
    """This default is no single value, and is described instead: "the length of the record"."""

    text: str


@dataclass(frozen=True)
class ByMethod:
    """This default depends on the method."""

    values: Mapping[str, object]  # for each method that has one, the default method first
    otherwise: str = ""  # the default of the other methods, if they take the setting too
    remark: str = ""  # what the values alone would leave untrue


def describe_default(default: object) -> str:
    """Write a default for `--help`. A value is written as it would be typed.

    >>> describe_default((1, 0.9)), describe_default(ByMethod({"ga": 0.8, "dga": 0.8, "de": 0.9}))
    ('1,0.9', '0.8 for ga, dga; 0.9 for de')
    """
    if isinstance(default, InWords):
        return default.text
    if isinstance(default, ByMethod):
        return _describe_by_method(default)
    if isinstance(default, bool):
        return "on" if default else "off"
    if isinstance(default, tuple):
        return ",".join(describe_default(value) for value in default)
    if isinstance(default, float):
        return f"{default:g}"
    return str(default)


def _describe_by_method(default: ByMethod) -> str:
    """Write each value with the methods that have it. If they all have the same, the heading has named them."""
    methods_by_value: dict[str, list[str]] = {}
    for method, value in default.values.items():
        methods_by_value.setdefault(describe_default(value), []).append(method)
    parts = [f"{value} for {', '.join(methods)}" for value, methods in methods_by_value.items()]
    if default.otherwise:
        parts.insert(0, default.otherwise)
    elif len(methods_by_value) == 1:
        parts = list(methods_by_value)
    if default.remark:
        parts.append(default.remark)
    return "; ".join(parts)


class Argument(click.Argument):
    """This is a positional argument that `--help` describes."""

    def __init__(self, declarations: Sequence[str], *, description: str, **attributes: Any) -> None:
        super().__init__(declarations, **attributes)
        self.description = description


class Option(click.Option):
    """This is an option that `--help` lists under a heading, with its default.

    The default is only shown. An option that is not given is not passed on, so the library's own default holds.
    """

    def __init__(
        self, declarations: Sequence[str], *, heading: str, rank: Rank, shown_default: object, **attributes: Any
    ) -> None:
        super().__init__(declarations, **attributes)
        self.heading = heading
        self.rank = rank
        self.shown_default = shown_default  # a value, `InWords` or `ByMethod`; None for a required option

    @property
    def description(self) -> str:
        """Return the option's help, followed by its default."""
        if self.required:
            return f"{self.help} [required]"
        return f"{self.help} [default:{_NO_BREAK_SPACE}{describe_default(self.shown_default)}]"


Sections = dict[str, list[tuple[str, str]]]  # under each heading, terms with their descriptions


def _write_sections(formatter: click.HelpFormatter, sections: Sections) -> None:
    """Write terms and their descriptions in two columns.

    Click's `write_dl` would align each section by itself, and would break names such as `binary-ga` at the hyphen.
    """
    term_width = max(len(term) for rows in sections.values() for term, _ in rows) + _GAP
    for heading, rows in sections.items():
        with formatter.section(heading):
            margin = " " * formatter.current_indent
            for term, description in rows:
                text = textwrap.fill(
                    description,
                    formatter.width,
                    initial_indent=margin + term.ljust(term_width),
                    subsequent_indent=margin + " " * term_width,
                    break_long_words=False,
                    break_on_hyphens=False,
                )
                formatter.write(text.replace(_NO_BREAK_SPACE, " ") + "\n")


class Command(click.Command):
    """This is a command whose `--help` groups its options. Headings of one rank come in the order of their options."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        arguments = [parameter for parameter in self.params if isinstance(parameter, Argument)]
        options = [parameter for parameter in self.params if isinstance(parameter, Option)]
        sections: Sections = {}
        if arguments:
            sections["Arguments"] = [(argument.human_readable_name, argument.description) for argument in arguments]
        for option in sorted(options, key=lambda option: option.rank):
            sections.setdefault(option.heading, []).append((_flags(option, ctx), option.description))
        help_option = self.get_help_option(ctx)
        if help_option is not None:
            sections["Help"] = [(_flags(help_option, ctx), str(help_option.help))]
        _write_sections(formatter, sections)


def _flags(option: click.Option, ctx: click.Context) -> str:
    """Return an option as click writes it, such as `--seed N`."""
    record = option.get_help_record(ctx)
    assert record is not None, "no option is hidden"
    flags, _ = record
    return flags


class Group(click.Group):
    """This is a program whose `--help` lists its commands under headings."""

    def __init__(self, *, sections: Mapping[str, Sequence[click.Command]], **attributes: Any) -> None:
        super().__init__(commands=[command for commands in sections.values() for command in commands], **attributes)
        self.sections = sections

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = {
            heading: [(str(command.name), _first_paragraph(command)) for command in commands]
            for heading, commands in self.sections.items()
        }
        _write_sections(formatter, rows)


def _first_paragraph(command: click.Command) -> str:
    """Return the sentence with which a command's help begins."""
    paragraph, _, _ = (command.help or "").partition("\n\n")
    return " ".join(paragraph.split())
