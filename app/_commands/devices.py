import json

import typer

from nervetrace._commands import _flags


def devices(as_json: _flags.Json = False) -> None:
    """List the sources that `nervetrace record` can listen to. It searches the local network too."""
    from nervetrace.acquisition import find_sources
    from nervetrace.output import joined

    offers = find_sources(network=True)
    found = [(offer.source, offer.description) for offer in offers if offer.source]
    found.append(("file:PATH", "Replay a recorded file, such as CSV, EDF or WAV"))
    width = min(40, max(len(source) for source, _ in found))
    for source, description in found:
        record = {"source": source, "description": description}
        typer.echo(json.dumps(record) if as_json else joined([f"{source:{width}}  {description}"]))
    for offer in offers:
        if not offer.source:
            typer.echo(joined([f"Could not search {offer.description}"]), err=True)
