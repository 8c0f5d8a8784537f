"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


# These reach a command as the fields of `SourceOptions`.
line_options = _together(
    click.option(
        "-p",
        "--protocol",
        metavar="PROTOCOL",
        help="Read as this; see `linetap protocols`. Default: told from the bytes.",
    ),
    click.option(
        "-b",
        "--baud",
        type=click.IntRange(1, 100_000_000),
        metavar="BAUD",
        help="Line speed. Default: the protocol's.",
    ),
    click.option("--line", metavar="8N1", help="Data bits, parity, stop bits."),
)
file_options = _together(
    line_options,
    click.option(
        "--from",
        "format",
        metavar="FORMAT",
        help="pcapng, pcap, binary, hex or timed-hex. Default: told from the content.",
    ),
    click.option(
        "--tcp-port",
        "tcp_ports",
        type=click.IntRange(1, 65535),
        multiple=True,
        metavar="PORT",
        help="Read only the TCP connections on this port. Repeatable.",
    ),
)
site_options = _together(
    click.option(
        "-o",
        "--option",
        "dialects",
        multiple=True,
        metavar="NAME=VALUE",
        help="Fix a dialect, such as comm485.crc=ccitt-false. Default: auto. Repeatable.",
    ),
    click.option("--site", metavar="FILE.toml", help="Names, dialects and tables of this site."),
)
filter_option = click.option(
    "-Y",
    "--filter",
    "display_filter",
    metavar="FILTER",
    help="Only the records that match, in Wireshark's syntax.",
)
print_options = _together(
    click.option(
        "--format",
        "output_format",
        type=click.Choice(["text", "tree", "jsonl", "csv"]),
        help="Default: text, or csv with -e.",
    ),
    click.option(
        "-e",
        "--field",
        "fields",
        multiple=True,
        metavar="FIELD",
        help="Print this field, such as probel02.source, or time. Repeatable.",
    ),
)
count_option = click.option(
    "-c", "--count", type=click.IntRange(1), metavar="N", help="Stop after N records."
)
duration_option = click.option(
    "--duration",
    type=click.FloatRange(0, 1e9, min_open=True),
    metavar="SECONDS",
    help="Stop after this long.",
)
force_option = click.option("--force", is_flag=True, help="Replace existing files.")
