"""``metroconf methods``."""

import click

from metroconf.host.discovery import installed


@click.command("methods")
@click.argument("name", metavar="[METHOD]", required=False)
def methods_command(name: str | None) -> None:
    """List the kinds of study and their methods, or describe a method."""
    from metroconf.host.choice import find_entry
    from metroconf.report.text.catalogue import catalogue_text, method_text

    registry = installed()
    if name is None:
        click.echo(catalogue_text(registry))
    else:
        click.echo(method_text(find_entry(registry, registry.methods, name)))
