"""The flags that say how to read a recording, live or from a file."""

from typing import Annotated

import typer

Channel = Annotated[
    str | None, typer.Option(metavar="NAME", help="The recording's channel with the response, or its number.")
]
Timing = Annotated[
    str | None,
    typer.Option(metavar="HOW", help="What marks a stimulus: a channel, marker, marker:TEXT or artefact."),
]
Gain = Annotated[
    float | None, typer.Option(metavar="MV", help="mV at the electrodes for each unit of the recording.")
]
Polarity = Annotated[
    str | None,
    typer.Option(
        metavar="WAY", help="recorded or flipped. Otherwise the first large phase is turned upward."
    ),
]
Test = Annotated[
    str | None,
    typer.Option(metavar="KIND", help="motor, sensory, or f-wave for a table. Motor, unless a file says."),
]
